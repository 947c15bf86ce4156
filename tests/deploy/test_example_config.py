import re

from agent.loading import load_settings
from agent.settings import Settings
from tests.deploy.hub import CHECKOUT

EXAMPLE = CHECKOUT / "deploy/hubtrust.toml"


def switched_on(text):
    return re.sub(r"^#(?=\S)", "", text, flags=re.MULTILINE)


def test_it_loads_and_sets_only_the_state_folder():
    assert load_settings(EXAMPLE) == Settings(state_dir="/var/lib/hubtrust")


def test_it_loads_with_every_setting_switched_on(tmp_path):
    # Certificates need TLS, as the comment above them says.
    text = switched_on(EXAMPLE.read_text()).replace('"mqtt://', '"mqtts://')
    (tmp_path / "on.toml").write_text(text)
    settings = load_settings(tmp_path / "on.toml")
    assert settings.password_file == tmp_path / "password"
    assert settings.groups["freezers"].risk == "conservative"
    assert settings.checks.range_for("freezer1", "temperature", "temperature") == (-35, 10)


def test_what_is_not_marked_as_an_example_is_a_default(tmp_path):
    blocks = [block for block in EXAMPLE.read_text().split("\n\n") if "(example" not in block]
    (tmp_path / "on.toml").write_text(switched_on("\n".join(blocks)))
    settings = load_settings(tmp_path / "on.toml")
    assert len(settings.model_fields_set) > 10
    assert settings.model_dump() == load_settings(EXAMPLE).model_dump()
