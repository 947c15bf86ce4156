"""Invented rows in the shapes that loggers, apps and databases export."""

from datetime import UTC, datetime

import pytest

from agent.recordings import RecordingError
from tests.recordings.reading import decoded, description_of, messages_of

T0 = datetime(2026, 5, 20, 6, 30, tzinfo=UTC).timestamp()
ISO, LATER = "2026-05-20T06:30:00Z", "2026-05-20T06:35:00Z"
SERIAL = "LGR S/N: 42, SEN S/N: 42"

EXPORTS = {
    "hoboware": (
        f'"Plot Title: shed"\n"#","Date Time, GMT-04:00","Temp, °F ({SERIAL})","RH, % ({SERIAL})",'
        f'"Batt, V ({SERIAL})","Stopped (LGR S/N: 42)"\n'
        "1,05/20/26 02:30:00 AM,50.000,61.500,3.1,\n2,05/20/26 02:35:00 AM,,,,Logged",
        {("42", "temperature", 10), ("42", "humidity", 61.5)},
    ),
    "hoboware with two probes": (
        f'"#","Date","Time, GMT+01:00","Temp, °C ({SERIAL})","Temp, °C (LGR S/N: 42, SEN S/N: 7)"\n'
        "1,05/20/26,07:30:00 AM,4.5,30",
        {("42", "temperature", 4.5), ("42 7", "temperature", 30)},
    ),
    "hoboconnect": (
        "#,Date-Time (PDT),Ch: 1 - Temperature   (°C ),Ch: 2 - Light   (lux),Host Connected\n"
        "1,05/19/2026 23:30:00,8.25,12,",
        {("sensor", "temperature", 8.25), ("sensor", "illuminance", 12)},
    ),
    "grafana rows": (
        f"sep=;\nSeries;Time;Value\nShed temp;{ISO};9\nShed temp;{LATER};null\nShed RH;{ISO};70",
        {("Shed", "temperature", 9), ("Shed", "humidity", 70)},
    ),
    "grafana with tags and formatted cells": (
        '"Time","temperature.mean {room: shed}","power.mean {room: shed}","power.mean {room: den}"'
        "\n2026-05-20 06:30:00,50 °F,1.25 kW,undefined",
        {("shed", "temperature", 10), ("shed", "power", 1250)},
    ),
    "grafana on prometheus": (
        '"Time","{__name__=""co2_ppm"", job=""n"", room=""a""}",'
        f'"{{__name__=""co2_ppm"", job=""n"", room=""b""}}"\n{T0 * 1000:.0f},500,600',
        {("a", "co2", 500), ("b", "co2", 600)},
    ),
    "influxdb 1": (
        f'name,tags,time,mean\nhumidity,"host=pi,room=a",{T0:.0f}000000000,40\n'
        f'humidity,"host=pi,room=b",{T0:.0f}000000000,50',
        {("a", "humidity", 40), ("b", "humidity", 50)},
    ),
    "influxdb 2 with sections": (
        "#datatype,string,long\n,result,table,_start,_time,_value,_field,_measurement,spot\n"
        f",,0,{LATER},{ISO},7,temperature,air,low\n,,0,{LATER},{LATER},,temperature,air,low\n"
        f",,1,{LATER},{ISO},9,temperature,air,high\n\n"
        "#datatype,string,long\n,result,table,_time,_field,_value,_measurement,domain,entity_id\n"
        f",,2,{ISO},value,1.5,kW,sensor,oven",
        {("low", "temperature", 7), ("high", "temperature", 9), ("oven", "power", 1500)},
    ),
    "influxdb 2 pivoted": (
        f",result,table,_time,_measurement,sensor_id,co2,humidity\n,_result,0,{ISO},air,n1,450,33",
        {("n1", "co2", 450), ("n1", "humidity", 33)},
    ),
    "ecobee": (
        "#,Thermostat,name,Hall\n#,Start,date,2026-05-20\n\nDate,Time,System Setting,"
        "Heat Set Temp (C),Heat Stage 1 (sec),Thermostat Temperature (C),Thermostat Humidity (%RH),"
        "Guest Room (C),Guest Room2,Shed (C)\n2026-05-20,06:30:00,off,19,300,20.5,44,18,1,9,",
        {
            ("Thermostat", "temperature", 20.5),
            ("Thermostat", "humidity", 44),
            ("Guest Room", "temperature", 18),
            ("Guest Room", "guest room2", 1),
            ("Shed", "temperature", 9),
        },
    ),
    "airthings": (
        "recorded;RADON_SHORT_TERM_AVG Bq/m3;TEMP °C;PRESSURE mBar;VOC ppb;PM2_5 μg/m3\n"
        "2026-05-20T06:30:00;35;19.25;1002.00;80;6",
        {
            ("sensor", "radon_short_term_avg", 35),
            ("sensor", "temperature", 19.25),
            ("sensor", "pressure", 1002),
            ("sensor", "voc", 80),
            ("sensor", "pm25", 6),
        },
    ),
    "govee": (
        "Timestamp for sample frequency every 1 min min, Temperature_Fahrenheit,Relative_Humidity\n"
        "2026-05-20 06:30:00,59,47.5",
        {("sensor", "temperature", 15), ("sensor", "humidity", 47.5)},
    ),
    "aranet": (
        "Time(DD/MM/YYYY h:mm:ss A),Carbon dioxide(ppm),Temperature(°F),Relative humidity(%)\n"
        '20/05/2026 6:30:00 AM,"830","77.0","39"',
        {("sensor", "co2", 830), ("sensor", "temperature", 25), ("sensor", "humidity", 39)},
    ),
    "thingspeak": (
        "created_at,entry_id,field1,field2,latitude,longitude,elevation,status\n"
        "2026-05-20 08:30:00 CEST,311,17.5,52,48.1,11.5,,",
        {("sensor", "field1", 17.5), ("sensor", "field2", 52)},
    ),
    "a spreadsheet with day numbers and three decimals": (
        "Date;Time;Temperature in °C;Pressure In Hg;Power\n46162;06:30:00;12.500;30;1.250",
        {
            ("sensor", "temperature", 12.5),
            ("sensor", "pressure", 1015.9167),
            ("sensor", "power", 1.25),
        },
    ),
    "places before, behind and in brackets": (
        f"time,Room 2 temp,Temp Garage,Humidity (Attic),co2.den\n{ISO},1,2,3,400",
        {
            ("Room 2", "temperature", 1),
            ("Garage", "temperature", 2),
            ("Attic", "humidity", 3),
            ("den", "co2", 400),
        },
    ),
}


def readings_of(folder, content, **options):
    messages, problems = messages_of(folder, content, **options)
    assert problems == []
    return decoded(messages)


def table(header, *rows):
    """Rows a minute apart, with the time where `{}` stands."""
    return "\n".join([header, *(row.format(T0 + 60 * n) for n, row in enumerate(rows))])


def devices_of(description):
    return sorted({series.device for series in description.series})


@pytest.mark.parametrize("kind", EXPORTS)
def test_an_export_gives_its_readings_and_nothing_else(tmp_path, kind):
    content, expected = EXPORTS[kind]
    readings = readings_of(tmp_path, content)
    assert sorted(readings) == sorted((T0, *reading) for reading in expected)


def test_the_description_accounts_for_every_column(tmp_path):
    description = description_of(tmp_path, EXPORTS["hoboware"][0])
    assert description.period == (T0, T0)
    assert description.series == (
        ("42", "RH", "humidity", "%", "file", 1, (61.5, 61.5)),
        ("42", "Temp", "temperature", "°F", "file", 1, (50, 50)),
    )
    assert [name[:4] for name, _ in description.left_out] == ["#", "Batt", "Stop"]
    assert description.notes == ("times are taken as UTC-04:00, as their heading says",)


@pytest.mark.parametrize("heading", ["", "Sample", "id"])
def test_a_row_counter_is_neither_a_time_nor_a_sensor(tmp_path, heading):
    content = table(f"{heading},when,Shed", *(f"{n + 7},{{}},{n + 20}" for n in range(5)))
    description = description_of(tmp_path, content)
    assert (devices_of(description), description.period[0]) == (["Shed"], T0)
    assert [reason for _, reason in description.left_out] == ["a row counter"]


@pytest.mark.parametrize(
    "rows",
    [
        [(n // 2, "ab"[n % 2], 20) for n in range(12)],
        [(n % 6 * 2 + n // 6, "ab"[n // 6], 20) for n in range(12)],
        [(n, "ab"[n % 2], 20 - 9 * (n % 2)) for n in range(12)],
    ],
    ids=["at the same times", "one after the other", "in turns"],
)
def test_a_text_column_tells_series_apart(tmp_path, rows):
    content = "time,wo,temp\n" + "\n".join(f"{T0 + n},{text},{value}" for n, text, value in rows)
    assert devices_of(description_of(tmp_path, content)) == ["a", "b"]


@pytest.mark.parametrize("texts", ["aaaaaabbbbbb", "abababababab", "abcdefghijkl"])
def test_a_remark_does_not(tmp_path, texts):
    rows = [f"{{}},{text},{20 + n / 10}" for n, text in enumerate(texts)]
    description = description_of(tmp_path, table("time,sky,temp", *rows))
    assert (devices_of(description), description.left_out) == (["temp"], (("sky", "text"),))


def test_two_values_at_one_time_are_pointed_out(tmp_path):
    content = f"time,bus,temp\n{T0},3,20\n{T0},9,5"
    assert (
        "two values of one field at one time on line 3"
        in description_of(tmp_path, content).notes[-1]
    )
    assert devices_of(description_of(tmp_path, content, columns={"bus": "device"})) == ["3", "9"]


def test_a_name_in_another_letter_case_is_the_same_device(tmp_path):
    content = table("time,device,co2", "{},Den,400", "{},den,410", "{},Den,420")
    description = description_of(tmp_path, content)
    assert devices_of(description) == ["Den"]
    assert "'den' is taken to be 'Den'" in description.notes


def test_unless_both_report_side_by_side(tmp_path):
    description = description_of(tmp_path, f"time,device,co2\n{T0},a,400\n{T0},A,900")
    assert devices_of(description) == ["A", "a"]
    assert "kept apart" in description.notes[0]


def test_columns_with_one_heading_stay_apart(tmp_path):
    description = description_of(tmp_path, table("time,temp,temp", "{},4,20"))
    assert [(one.field, one.quantity, one.span[0]) for one in description.series] == [
        ("temp", "temperature", 4),
        ("temp 2", "temperature", 20),
    ]


def test_a_unit_in_a_cell_counts_for_that_cell(tmp_path):
    content = table("time,Oven power (W)", "{},950", "{},1.2 kW")
    assert [value for *_, value in readings_of(tmp_path, content)] == [950, 1200]


def test_a_heading_settles_the_order_of_day_and_month_unless_the_dates_deny_it(tmp_path):
    header = "Time(dd/mm/yyyy),co2\n"
    assert readings_of(tmp_path, header + "02/01/1970 00:00,5")[0][0] == 86_400
    assert readings_of(tmp_path, header + "01/02/1970 00:00,5\n01/13/1970 00:00,5")[0][0] == 86_400


def test_a_chosen_zone_applies_only_to_times_without_one(tmp_path):
    content = f"time,co2\n2026-05-20 08:30,1\n20.05.2026 08:30,1\n{ISO},1\n2026-05-20 06:30 UTC,1"
    assert {time for time, *_ in readings_of(tmp_path, content, timezone="Europe/Berlin")} == {T0}


def test_columns_can_be_named_and_left_out(tmp_path):
    columns = {"field1": "pond temperature (°F)", "field2": ""}
    content = table("created_at,field1,field2", "{},50,3")
    assert readings_of(tmp_path, content, columns=columns) == [(T0, "pond", "temperature", 10)]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"timezone": "Mars/Gale"}, "not a known time zone"),
        ({"columns": {"c02": "x"}}, "the columns are 'time', 'co2'"),
        ({"units": {"co2": "°F"}}, "fits no device or field"),
        ({"columns": {"co2": "battery"}}, "no measurements; 'co2' is left out"),
    ],
)
def test_a_choice_that_does_not_fit_is_refused(tmp_path, options, cause):
    with pytest.raises(RecordingError, match=cause):
        messages_of(tmp_path, table("time,co2", "{},400"), **options)


def test_a_row_that_ends_before_its_value_is_no_failed_read(tmp_path):
    messages, (problem,) = messages_of(tmp_path, table("time,device,value", "{},a,1", "{},a"))
    assert (len(messages), "line 3: the row ends before its value" in problem) == (1, True)


def test_a_row_of_totals_is_skipped(tmp_path):
    content = table("name,time,co2", "a,{},1", "a,{},2", f"Total,{2 * T0},3")
    messages, (problem,) = messages_of(tmp_path, content)
    assert (len(messages), "line 4: the row holds totals" in problem) == (2, True)


def history(**states):
    rows = [f"sensor.{name},{state},{ISO}" for name, state in states.items()]
    return "\n".join(["entity_id,state,last_changed", *rows])


@pytest.mark.parametrize(
    ("states", "values", "note"),
    [
        ({"bedroom_temperature": 68, "freezer_temperature": -4}, [20, -20], "read as °F"),
        ({"t1_humidity": 40, "t1_temperature": 68}, [40, 20], "read as °F"),
        ({"bedroom_temperature": 68, "hall_temperature": 21}, [20, 21], "read as °F"),
        ({"boiler_temperature": 68, "hall_temperature": 21}, [68, 21], "may be °F"),
        ({"kitchen_radiator_temperature": 68}, [68], "may be °F"),
        ({"t1_temperature": 68}, [68], "may be °F"),
        ({"house_power": 1.234}, [1234], "read as kW"),
        ({"home_office_plug_power": 1.234}, [1.234], "may be kW"),
        ({"house_power": 812.25}, [812.25], "assumed to be W"),
    ],
)
def test_home_assistants_units_are_inferred_only_where_certain(tmp_path, states, values, note):
    assert [value for *_, value in readings_of(tmp_path, history(**states))] == values
    assert note in description_of(tmp_path, history(**states)).notes[0]


def test_a_chosen_unit_outranks_the_values(tmp_path):
    content = history(bedroom_temperature=68, oven_power=2, plug_mood=5)
    readings = readings_of(tmp_path, content, units={"*": "°C", "sensor.oven_power": "kW"})
    assert [value for *_, value in readings] == [68, 2000, 5]


def test_other_tables_are_never_converted_by_their_values(tmp_path):
    content = table("time,bedroom temperature", "{},68")
    assert readings_of(tmp_path, content) == [(T0, "bedroom", "temperature", 68)]
    assert "may be °F" in description_of(tmp_path, content).notes[0]
