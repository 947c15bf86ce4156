import gzip
from datetime import UTC, datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from agent.formats import Availability, Inputs
from agent.recordings import Recording, RecordingError
from agent.recordings.choices import Choices
from agent.recordings.parsing.numbers import read_values
from agent.recordings.parsing.times import TimeColumn
from tests.recordings.reading import decoded, messages_of

T0 = datetime(2026, 3, 13, 19, 15, tzinfo=UTC).timestamp()
LONG = """time,device,quantity,value
2026-03-13 19:15:00,Küche,temperature,-3.5
2026-03-13 19:15:00,up/bath,pressure,1003.25
2026-03-13 19:16:00,Küche,temperature,4
"""
VALUES = [
    (T0, "Küche", "temperature", -3.5),
    (T0, "up/bath", "pressure", 1003.25),
    (T0 + 60, "Küche", "temperature", 4),
]
HEADER, *ROWS = LONG.splitlines()


def read_times(cells, order):
    column = TimeColumn("", Choices(order, None, None, {}, {}), lambda _, why: pytest.fail(why))
    for cell, line in cells.items():
        column.add(cell, line)
    return column.finish(np.array(list(cells.values()))).tolist()


def values_of(folder, content, **options):
    messages, problems = messages_of(folder, content, **options)
    assert problems == []
    return decoded(messages)


@pytest.mark.parametrize(
    "content",
    [
        LONG,
        LONG.encode("utf-8-sig"),
        LONG.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        LONG.replace("\n", "\r"),
        gzip.compress(LONG.encode()),
        "sep=;\n" + LONG.replace(",", ";").replace(".", ",").replace("1003", "1.003"),
        "My house,,,\nExported,2026-03-14\n\n" + LONG + ",,,\n",
        "\n".join([HEADER.upper(), *reversed(ROWS)]),
        "\n".join([HEADER, ROWS[0], HEADER, *ROWS[1:]]),
        LONG.replace(",", " , ").replace("-3.5", "−3.5").replace("ü", "u\u0308"),
        LONG.replace("-3.5", "25.7 °F").replace("1003.25", '"1,003.25"'),
        LONG.replace("time,", "date,time,").replace("2026-03-13 ", "13.03.2026,"),
        "time,Küche temperature (°C),up/bath.pressure [Pa],Küche battery\n"
        f"{T0},-3.5,100325,80\n{T0 + 60},4,,80\n",
        f"device,ts,temperature,pressure\n"
        f"Küche,{T0},-3.5\nup/bath,{T0},,1003.25\nKüche,{T0 + 60},4",
    ],
    ids=range(14),
)
def test_ways_of_saving_one_history(tmp_path, content):
    assert values_of(tmp_path, content) == VALUES


def test_the_data_topic_does_not_matter_but_aliases_do(tmp_path):
    inputs = Inputs(data_topic="x/+/<id>", aliases={"up/bath": "bath"}, exclude=["K*"])
    assert decoded(messages_of(tmp_path, LONG)[0], inputs) == [(T0, "bath", "pressure", 1003.25)]


def test_home_assistants_export(tmp_path):
    content = """entity_id,state,last_changed,current_temperature
sensor.tub_temperature,37.0,2026-03-13T19:15:00.000Z
sensor.tub_temperature,unknown,2026-03-13T19:16:00.000Z
sensor.tub_temperature,unavailable,2026-03-13T19:17:00.000Z
sensor.tub_battery,80,2026-03-13T19:15:00.000Z
binary_sensor.hall_motion,on,2026-03-13T19:15:01.000Z
binary_sensor.high_humidity,off,2026-03-13T19:15:02.000Z
switch.pump,on,2026-03-13T19:15:00.000Z
climate.study,heat,2026-03-13T19:15:03.000Z,19.5
sensor.washer,rinsing,2026-03-13T19:15:00.000Z
"""
    messages, (problem,) = messages_of(tmp_path, content)
    assert "line 10: 'washer' of 'sensor.washer' is left out" in problem
    assert decoded(messages) == [
        (T0, "sensor.tub_temperature", "temperature", 37),
        (T0 + 1, "binary_sensor.hall_motion", "motion", 1),
        (T0 + 2, "binary_sensor.high_humidity", "high_humidity_state", 0),
        (T0 + 3, "climate.study", "temperature", 19.5),
        (T0 + 60, "sensor.tub_temperature", "temperature", None),
        (T0 + 120, Availability("sensor.tub_temperature", False)),
    ]


def test_units_in_a_second_header_row(tmp_path):
    content = f"time,tub,meter.power\nUTC,°F,[kW]\n{T0},68,2\n"
    assert values_of(tmp_path, content) == [
        (T0, "meter", "power", 2000),
        (T0, "tub", "temperature", 20),
    ]


def test_two_samples_in_one_minute_are_both_kept(tmp_path):
    content = "time,co2\n2026-03-13 19:15,400\n2026-03-13 19:15,410\n"
    assert [value for *_, value in values_of(tmp_path, content)] == [400, 410]


@pytest.mark.parametrize(
    "cell",
    [
        "2026-03-13T20:15:00+01:00",
        "2026-03-13 14:15:00 -0500",
        "2026/3/13 19:15",
        "13/03/2026 19:15:00 UTC",
        "3/13/26 7:15 PM",
        "13-Mar-2026 19:15",
        "Friday, March 13th, 2026 at 7:15 pm",
        "Fri Mar 13 2026 20:15:00 GMT+0100 (CET)",
        "20260313191500",
        "13. März 2026 19:15",
        "13 de marzo de 2026, 19:15",
        "13.3.2026 19.15.00",
        "2026-03-13 19.15",
        "13/03/2026 19h15",
        "3/13/26 7:15 p",
        "1773429300",
        "1773429300000",
        "1773429300,0",
        "46094.8020833333",
    ],
)
def test_spellings_of_a_time(cell):
    assert read_times({cell: 2}, None) == [T0]


@given(
    st.lists(st.datetimes(datetime(1971, 1, 1), datetime(2069, 1, 1)), min_size=1, max_size=4),
    st.sampled_from([("%d/%m/%Y %H:%M:%S", "dmy"), ("%m/%d/%y %I:%M:%S %p", "mdy")]),
)
def test_dates_are_read_right_or_refused(moments, spelling):
    pattern, order = spelling
    seconds = {
        m.strftime(pattern): m.replace(microsecond=0, tzinfo=UTC).timestamp() for m in moments
    }
    cells, expected = dict.fromkeys(seconds, 2), list(seconds.values())
    assert read_times(cells, order) == expected
    if any(moment.day > 12 for moment in moments):
        assert read_times(cells, None) == expected


@given(st.lists(st.integers(-(10**9), 10**9), min_size=1, max_size=5), st.booleans())
def test_numbers_are_read_in_either_style(hundredths, comma):
    swap = str.maketrans(",.", ".,") if comma else {}
    numbers = {f"{number / 100:,.2f}".translate(swap): number / 100 for number in hundredths}
    values = read_values(dict.fromkeys(numbers, 2), None, ";")
    assert [value.content for value in values] == list(numbers.values())


@pytest.mark.parametrize(
    ("content", "cause", "option", "value"),
    [
        ("time,co2\n01/02/1970 00:00,5\n", "line 2: the date '01/02/1970 00:00'.*--date-order dmy",
         {"date_order": "mdy"}, (86_400, "co2", "co2", 5)),
        ("time;co2\n7;1.234\n", "line 2: '1.234'.*--decimal", {"decimal": "comma"},
         (7, "co2", "co2", 1234)),
        ('time,co2\n7,"1,234"\n', "line 2: '1,234'.*--decimal", {"decimal": "comma"},
         (7, "co2", "co2", 1.234)),
        ("time,device,co2\n7,Küche,5\n".encode("cp1252"), "line 2: .*--encoding cp1252",
         {"encoding": "cp1252"}, (7, "Küche", "co2", 5)),
    ],
    ids=range(4),
)  # fmt: skip
def test_an_ambiguity_names_its_cause_and_the_option_settles_it(
    tmp_path, content, cause, option, value
):
    with pytest.raises(RecordingError, match=cause):
        messages_of(tmp_path, content)
    assert values_of(tmp_path, content, **option) == [value]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (HEADER, "line 1: the table has a header but no rows"),
        ("Year,Month,Day,co2", "a header but no rows"),
        (f"{HEADER}\nsoon,a,co2,1", "line 2: the row 'soon,a,co2,1' has no date and time"),
        (f"time,{'x' * 200_000}\n7,1", "line 1: a heading is longer than 400 characters"),
        ("\n".join(ROWS), "needs a header such as"),
        ("time,co2\n13/01/2026,1\n01/13/2026,1\n", "line 3: .*day first"),
        ("time,co2\n1.77343E+09,1\n", "line 2: .*lost digits"),
        (LONG.replace("up/bath", '"up/bath'), "line 3: a quote is never closed"),
    ],
    ids=range(8),
)
def test_tables_that_cannot_be_read(tmp_path, content, cause):
    with pytest.raises(RecordingError, match=cause):
        messages_of(tmp_path, content)


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("Total,Küche,temperature,9", "'Total' is no time"),
        ("2026-03-13 19:17,Küche,temperature,2O.5", "'2O.5' is not a number"),
        ("2026-03-13 19:17,Küche,temperature,20,5", "the row has 5 cells"),
        pytest.param(f"2026-03-13 19:17,a,b,{'9' * 200_000}", "a cell is longer than", id="long"),
        ("2026-03-13 19:17,,temperature,20", "the row names no device"),
    ],
)
def test_a_bad_row_is_named_and_skipped(tmp_path, row, cause):
    messages, (problem,) = messages_of(tmp_path, LONG + row)
    assert f"line 5: {cause}" in problem
    assert decoded(messages) == VALUES


CELLS = st.sampled_from(["time", "device", "value", "1", "1,5", "2026-03-13", "on", '"', "", "é"])


@given(st.lists(st.lists(CELLS | st.text(max_size=5), max_size=4), max_size=5), st.booleans())
def test_any_table_is_read_in_order_or_explained(tmp_path_factory, rows, with_header):
    lines = ["time,device,value"] * with_header + [",".join(row) for row in rows]
    try:
        messages, _ = messages_of(tmp_path_factory.getbasetemp(), "\n".join(lines))
    except RecordingError:
        return
    assert messages == sorted(messages, key=lambda message: message.time)


@pytest.mark.parametrize(
    ("name", "content", "expected"),
    [
        ("Pantry_Temperature.csv", f"{T0}\t20.5", ("Pantry", "temperature", 20.5)),
        ("shed temp (F) 2026-03.txt", "2026-03-13 19:15:00 50", ("shed", "temperature", 10)),
        ("Keller-Feuchte.log.1", "# Keller\n13.03.2026;19:15;61,5;", ("Keller", "humidity", 61.5)),
        ("tub.csv", "2026-03-13T19:15Z,50 °F", ("tub", "temperature", 10)),
        ("device.csv", f"{T0},3", ("device", "device", 3)),
        ("den_co2.csv", f"time,value\n{T0},500", ("den", "co2", 500)),
        ("export.csv", f"time,value\n{T0},500", ("value", "value", 500)),
        ("den_co2.csv", f"time,humidity\n{T0},50", ("humidity", "humidity", 50)),
    ],
)
def test_a_column_that_has_no_name_is_named_after_its_file(tmp_path, name, content, expected):
    (tmp_path / name).write_text(content)
    with Recording(tmp_path / name, Inputs(), on_problem=pytest.fail) as recording:
        assert decoded(recording) == [(T0, *expected)]


@pytest.mark.parametrize(
    ("line", "value"),
    [
        ("2026-03-13 19:15:00;-18,5", -18.5),
        ("2026-03-13 19:15:00\t-5,5", -5.5),
        ("2026-03-13 19:15:00 -5,5", -5.5),
        ("2026-03-13 19:15:00 21,5", 21.5),
        ("2026-03-13 19:15:00,-18.5", -18.5),
        ("2026-03-13 19:15:00, -18", -18),
        ("2026-03-13 19:15:00,21", 21),
        ("2026-03-13 19:15:00,21 °C", 21),
        ("2026-03-13T19:15:00Z, 21.5", 21.5),
        ("2026-03-13 20:15:00 +0100,21", 21),
        ("2026-03-13 14:15:00 -05,21", 21),
        ("2026-03-13 20:15:00 +01:00,21", 21),
        ("3/13/26 7:15 PM,21", 21),
        (f"{T0}, 21.5", 21.5),
    ],
)
def test_without_a_header_a_decimal_comma_is_told_from_a_separator(tmp_path, line, value):
    messages, problems = messages_of(tmp_path, line)
    assert [(time, read) for time, *_, read in decoded(messages)] == [(T0, value)]
    assert problems == []


def test_a_long_cell_in_the_first_row_does_not_hide_the_table(tmp_path):
    content = f"time,co2,remark\n{T0},400,{'x' * 200_000}\n{T0},410,\n"
    messages, (problem,) = messages_of(tmp_path, content)
    assert (len(messages), "line 2: a cell is longer than" in problem) == (1, True)
