"""The rig does what the other tests rely on."""

import time

import psutil

from tests.stepped import DAY, HOUR


def test_a_home_keeps_its_devices_and_their_past_and_stays_on_loopback(home):
    sensor = home.measure("Cellar sensor", 12.5, area="Cellar")
    start = time.time() - 9 * DAY
    home.record(sensor, [(start + hour * HOUR, 10 + hour / 100) for hour in range(200)])
    phone = home.phone()
    home.call("notify.mobile_app_phone", message="hello")
    assert [push["message"] for push in phone.pushes] == ["hello"]

    for _ in range(2):
        home.shows(sensor, "12.5")
        device = home.registry("device")[home.registry("entity")[sensor]["device_id"]]
        assert (device["name"], device["area_id"]) == ("Cellar sensor", "cellar")
        since = time.strftime("%FT%TZ", time.gmtime(start + 1.5 * HOUR))
        rows = home.ask("history/history_during_period", start_time=since, entity_ids=[sensor])
        assert [row["s"] for row in rows[sensor][:2]] == ["10.01", "10.02"]
        sockets = psutil.Process(home.process.pid).net_connections()
        assert {one.laddr.ip for one in sockets} == {"127.0.0.1"}
        home.stop()
        home.start()
