"""What the summary of a replay says about single sensors."""

import math
import os
import random
import re

from tests.running import hubtrust


def test_the_summary_leads_with_incidents_and_what_stood_in_all_in_utc(tmp_path):
    rows = [
        f"2026-05-20 {step // 6:02}:{step % 6}5,porch,temperature,{level}"
        for step in range(144)
        for level in [-127 if 60 <= step < 72 else 20 + step % 5 / 10]
    ]
    (tmp_path / "day.csv").write_text("\n".join(["time,device,quantity,value", *rows]))
    tokyo = {**os.environ, "TZ": "JST-9"}
    shown = hubtrust("replay", tmp_path / "day.csv", "--slot", 600, env=tokyo).stdout
    assert "2026-05-20 00:05:00 to 2026-05-20 23:55:00 UTC" in shown
    assert "2026-05-20 00:00:00 to 2026-05-21 00:00:00 UTC" in shown
    assert shown.index("1 incident: 1 faulty") < shown.index("What stood in") < shown.index("Group")
    assert re.search(r"2026-05-20 10:\d0:00 +porch +faulty", shown)
    assert re.search(r"porch +temperature +1 +\d+ min +[\d.]+ \w+ +-127 °C +20.4 °C", shown)


def test_a_quantity_that_gets_no_group_value_is_named(tmp_path):
    rows = [f"1779258600,d{n // 50},q{n:03},1" for n in range(101)]
    (tmp_path / "many.csv").write_text("\n".join(["time,device,quantity,value", *rows]))
    note = "The group all has no value for q100, because limits.quantities is 100"
    assert note in hubtrust("replay", tmp_path / "many.csv").stdout
    assert note in hubtrust("replay", tmp_path / "many.csv", "--json").stderr


def home_with_a_cold_night(path):
    """Five rooms for five days. In the last night the den cools, and the porch's sensor breaks."""
    noise, rows = random.Random(1), ["time,device,quantity,value"]
    for step in range(5 * 144):
        house = 20 + math.sin(step * math.tau / 144) + 0.5 * math.sin(step / 50)
        for name in ("den", "den_shelf", "hall", "study", "loft", "porch"):
            level = house + noise.gauss(0, 0.05)
            if name.startswith("den"):
                level -= min(max(step - 650, 0) * 0.3, 8)
            if name == "porch" and step > 700:
                level = -127
            rows.append(f"{1779235200 + 600 * step},{name},temperature,{level:.2f}")
    path.write_text("\n".join(rows))
    return path


def test_unusual_spells_stand_apart_from_faults_and_rooms_are_listed(tmp_path):
    history, config = home_with_a_cold_night(tmp_path / "home.csv"), tmp_path / "home.toml"
    config.write_text('[rooms]\nSnug = "den*"\nCellar = "celar*"\n')
    shown = hubtrust("replay", history, "--slot", 600, "--config", config).stdout
    faults, _, rest = shown.partition("unusual spell")
    spells, _, rest = rest.partition("What stood in")
    assert "1 incident: 1 faulty" in faults
    assert re.search("porch +faulty", faults)
    assert "The readings were passed on" in spells
    assert re.search(r"den\w* +unusual", spells)
    assert "faulty" not in spells
    assert re.search(r"Snug +\[rooms\] +den, den_shelf", rest)
    assert "No room was made of 'Cellar'" in rest
