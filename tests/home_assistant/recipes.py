"""Sets up the YAML of docs/recipes.md, as it stands there."""

import shutil

from tests.home_assistant.house import CHECKOUT, SHIPPED

MANUAL = (CHECKOUT / "docs" / "recipes.md").read_text()


def recipe(heading):
    return MANUAL.split(f"\n## {heading}\n")[1].split("```yaml")[1].split("```")[0]


def load(house, heading, cooldown="00:15:00"):
    """The thermostat times its cooldown by the real clock, so a test may shorten that."""
    templates = house.folder / "blueprints" / "template" / "hubtrust"
    templates.mkdir(parents=True, exist_ok=True)
    shutil.copy(SHIPPED / "fail_safe_sensor.yaml", templates)
    house.restart(recipe(heading).replace("00:15:00", cooldown))
