"""The guide's three steps: install, start, choose a phone."""

from itertools import count

from tests.deploy.app import App
from tests.home_assistant.supervisor import Supervisor

TRUSTED = "sensor.hubtrust_hub_cellar_sensor_trusted_temperature"


def test_a_newcomer_gets_a_trusted_sensor_and_hears_of_its_fault(house, tmp_path):
    phone, ticks = house.phone("Pixel 8"), count()

    def reads(value, condition):
        house.measure("Cellar sensor", value + next(ticks) % 3 / 100, area="Cellar")
        return condition()

    with Supervisor(house) as supervisor:
        with App(tmp_path / "app", supervisor):
            house.until(lambda: reads(12, lambda: TRUSTED in house.entities()), "the entity")
            assert house.device_of(TRUSTED)["area_id"] == "cellar"
        with App(tmp_path / "app", supervisor, phones=["Pixel 8"], test_notification=True):
            house.until(lambda: reads(12, lambda: phone.pushes), "the test")
            house.until(lambda: reads(-300, lambda: len(phone.pushes) > 1), "the message")
            [entry] = house.notifications()
            house.until(lambda: house.attributes(TRUSTED)["source"] != "sensor", "the withdrawal")
    assert [push["title"] for push in phone.pushes[:2]] == ["A test from hubtrust", entry["title"]]
    assert entry["title"] == "Cellar sensor looks faulty"
