import pytest

from tests.engine.driving import Driver, counts


@pytest.fixture(params=["guarded", "paper"])
def distrusted(request):
    driver = Driver(profile=request.param)
    driver.slot(ok=10, times=5)
    driver.slot(ok=2, compromised=8, times=6)
    return driver


def test_a_reset_forgives_and_is_announced(distrusted):
    distrusted.reset(group="all", by="operator")
    notice = distrusted.payloads("reset")[-1]
    assert (notice["group"], notice["by"], notice["done"]) == ("all", "operator", True)
    assert distrusted.slot(ok=10)["state"] == "usable"
    assert distrusted.states()[-3:] == ["unusable", "unknown", "usable"]
    assert distrusted.device("d0")["trust"] == 1


def test_accusations_from_before_the_reset_do_not_undo_it(distrusted):
    for index in range(8):
        distrusted.verdict(f"d{index}", "compromised")
    distrusted.reset(group="all")
    assert distrusted.close()["state"] == "unknown"


def test_a_reset_does_not_protect_an_attack_that_goes_on(distrusted):
    distrusted.reset(group="all")
    assert distrusted.slot(ok=2, compromised=8)["state"] == "unusable"


def test_resetting_a_device_leaves_the_group_distrusted(distrusted):
    distrusted.reset(device="d0")
    assert distrusted.slot(ok=10)["state"] == "unusable"
    assert distrusted.device("d0")["trust"] > 0 > distrusted.device("d1")["trust"]


def test_a_retained_reset_is_ignored(distrusted):
    distrusted.reset(group="all", retain=True)
    assert distrusted.slot(ok=10)["state"] == "unusable"
    assert distrusted.engine.intake.refusals == {"bad_command": 1}


@pytest.mark.parametrize(
    "payload", [b"all", b"{}", b'{"group":"all","device":"d0"}', b"\xff", b"[" * 9999]
)
def test_a_malformed_reset_changes_nothing(distrusted, payload):
    distrusted.send("hubtrust/hub/command/reset", payload)
    assert distrusted.slot(ok=10)["state"] == "unusable"
    assert distrusted.engine.intake.refusals == {"bad_command": 1}


def test_an_unknown_target_is_answered_with_the_nearest_name(distrusted):
    distrusted.reset(group="al")
    notice = distrusted.payloads("reset")[-1]
    assert (notice["done"], notice["detail"]) == (
        False,
        "there is no group named al; did you mean all?",
    )


def test_resetting_a_device_that_is_gone_forgets_it():
    driver = Driver()
    driver.slot(ok=3, times=20)
    assert driver.slot(ok=2, times=5)["counts"] == counts(ok=2, undecided=1)
    driver.reset(device="d2")
    assert driver.slot(ok=2)["counts"] == counts(ok=2)
    assert driver.device("d2") is None
