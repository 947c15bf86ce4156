"""Remakes the manual's screenshots: `python -m tests.service.web.screenshots [FOLDER]`.

The home is simulated, and the engine is the real one with its default checks.
"""

import shutil
import sys
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

from tests.service.web.conftest import BROWSERS
from tests.service.web.scene import changing_home

DESKTOP = {"viewport": {"width": 1240, "height": 900}}
PHONE = {"viewport": {"width": 390, "height": 800}, "is_mobile": True, "has_touch": True}


def take(browser, url, folder):
    def visit(scale, **options):
        place = {"locale": "en-GB", "timezone_id": "UTC", "device_scale_factor": scale}
        page = browser.new_page(**place, **options)
        page.goto(url)
        page.wait_for_selector(".incident")
        return page

    def open_chart(page):
        page.get_by_role("link", name="See chart").first.click()
        page.wait_for_selector("#plot .estimate")
        page.mouse.move(0, 0)

    visit(1, viewport={"width": 1240, "height": 1000}).screenshot(path=folder / "page.png")
    for name, scheme in (("sensor.png", "light"), ("sensor-dark.png", "dark")):
        open_chart(page := visit(1.5, color_scheme=scheme, **DESKTOP))
        # Without the dialog's rounded corners, and the small print at its foot.
        box, foot = (page.locator(part).bounding_box() for part in ("#detail", ".sheet-foot"))
        inside = {"x": box["x"] + 6, "y": box["y"] + 6, "width": box["width"] - 12}
        page.screenshot(path=folder / name, clip={**inside, "height": foot["y"] - box["y"] - 8})
    open_chart(page := visit(1.5, **PHONE))
    page.screenshot(path=folder / "phone.png")
    page = visit(1.5, **PHONE)
    page.locator(".incident.asking").screenshot(path=folder / "unusual.png")


if __name__ == "__main__":
    target = Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parents[3] / "docs/screenshots"
    with tempfile.TemporaryDirectory() as scratch, sync_playwright() as playwright:
        web = changing_home(Path(scratch), day=10.8).serve()
        path = next(filter(None, map(shutil.which, BROWSERS)))
        take(playwright.chromium.launch(executable_path=path), f"http://{web}/", target)
