"""What the summary of a replay says about single sensors."""

import os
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
