"""What headings mean. The rows are invented; the shapes are those of real exports."""

from datetime import UTC, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from agent.formats import Inputs
from agent.quantities import QUANTITIES
from agent.recordings import RecordingError
from agent.recordings.headings import words
from agent.recordings.headings.parser import read_heading
from agent.recordings.headings.places import Label, devices_and_fields
from agent.recordings.headings.translation import quantity_of
from tests.recordings.reading import decoded, description_of, messages_of

T0 = datetime(2026, 5, 20, 6, 30, tzinfo=UTC).timestamp()
AT = "2026-05-20 06:30:00"
T, H, P, WIND, GUST = "temperature", "humidity", "pressure", "wind_speed", "wind_gust"


def judged(folder, content, **options):
    """By device, the quantities that are judged and their first values."""
    messages, problems = messages_of(folder, content, **options)
    assert problems == []
    assert messages[0].time == T0
    found = {}
    for time, device, quantity, value in (e for e in decoded(messages) if len(e) == 4):
        own = found.setdefault(device, [])
        if quantity in QUANTITIES and time == T0:
            own += [quantity, round(value, 1)]
    return {device: sorted(zip(own[::2], own[1::2], strict=True)) for device, own in found.items()}


def device(*pairs):
    return sorted(zip(pairs[::2], pairs[1::2], strict=True))


@pytest.mark.parametrize(
    "header",
    [
        "Zeit;Temperatur;Luftfeuchtigkeit;Luftdruck;Taupunkt (°C)",
        "Zeitstempel;Raumtemperatur [°C];rel. Feuchte [% r.F.];Abs. Luftdruck(hpa);Gefühlte Temp.",
        "Date;Température (°C);Humidité relative (%HR);Pression atmosphérique;Point de rosée (°C)",
        "Horodatage;Température en °C;Hygrométrie;Pression (mb);Température ressentie (°C)",
        "Fecha;Temperatura del aire;Humedad relativa;Presión (hPa);Punto de rocío (ºC)",
        "Data;Temperatura (°C);Umidità (%);Pressione relativa (hPa);Temperatura percepita (°C)",
        "Tijd;Temperatuur;Relatieve luchtvochtigheid;Luchtdruk;Gevoelstemperatuur (°C)",
        "data_hora;temperatura;umidade;pressao;ponto_de_orvalho",
        "Czas;Temperatura powietrza;Wilgotność względna;Ciśnienie;Temperatura punktu rosy [°C]",
        "Čas;Teplota;Vlhkost vzduchu;Tlak;Rosný bod (°C)",
        "Tid;Lufttemperatur;Relativ luftfuktighet;Lufttryck;Daggpunktstemperatur",
        "Tidspunkt;Temperatur (°C);Luftfugtighed;Lufttryk (hPa);Dugpunkt (°C)",
        "Aika;Ilman lämpötila (degC);Suhteellinen kosteus (%);Ilmanpaine (msl) (hPa);Kastepiste",
        "Idő;Hőmérséklet;Páratartalom;Légnyomás;Harmatpont (°C)",
        "Время;Температура;Влажность;Давление (hPa);Min температура",
        "Время;Температура, °С;Влажность, %;Давление, гПа;Точка росы, °С",
        "Час;Температура (°C);Вологість (%);Тиск (гПа);Відчувається як (°C)",
        "Timp;Temperatură (°C);Umiditate (%);Presiune (hPa);Punct de rouă (°C)",
        "Data;Temperatura;Umiditate;Presiune;Temperatura resimțită (°C)",
        "Ώρα;Θερμοκρασία (°C);Υγρασία (%);Πίεση (hPa);Σημείο δρόσου (°C)",
        "Időpont;Hőmérséklet (°C);Páratartalom (%);Légnyomás (hPa);Hőérzet (°C)",
        "Vrijeme;Temperatura (°C);Vlaga (%);Tlak (hPa);Rosište (°C)",
        "Zaman;Sıcaklık (°C);Nem (%);Basınç (hPa);Çiy noktası (°C)",
        "Time;Measured Temperature;Sensed Humidity;Station Pressure (mbar);Heat Index (°C)",
        "Time;Outdoor Temperature;Humidity;Sea level pressure (mbar);Wet bulb (°C)",
        "Time;avg(temp);mean(humidity);Baro (avg);max(temp)",
        "Time;Temp (SHT31);RH (percent);Pressure (station);Temp (min)",
        "Time;DHT temperature;Humidity (DHT22);BMP pressure (hPa);DPT_Celsius(°C)",
    ],
    ids=lambda header: header[:30],
)
def test_one_device_in_any_language_and_no_derived_figure_is_judged(tmp_path, header):
    found = judged(tmp_path, f"{header}\n{AT};21,5;48;1003,2;9,9")
    assert found == {"sensor": device(T, 21.5, H, 48, P, 1003.2)}


EXPORTS = {
    "units in Cyrillic": (
        f"Время;Давление (мм рт. ст.);Ветер, м/с\n{AT};750;3",
        {"sensor": device(P, 999.9, WIND, 3)},
    ),
    "a Fine Offset console": (
        "Time,Indoor Temperature(℉),Indoor Humidity(%),Outdoor Temperature(℉),Outdoor Humidity(%),"
        "Dew Point(℉),Feels Like (℉),Wind(mph),Gust(mph),Wind Direction(°),ABS Pressure(inhg),"
        "REL Pressure(inhg),Solar Rad(w/m2),UVI,Console Battery (V),Hourly Rain(in),Daily Rain(in)"
        "\n2026/5/20 6:30,68,40,50,70,41,47,10,20,270,29.5,30,300,2,5.4,0.1,0.2",
        {
            "Indoor": device(T, 20, H, 40),
            "Outdoor": device(T, 10, H, 70),
            "sensor": device(WIND, 4.5, GUST, 8.9, P, 999, P, 1015.9),
        },
    ),
    "the same in German": (
        "Zeit,Temperatur Innen(℃),Luftfeuchtigkeit Innen(%),Temperatur Aussen(℃),"
        "Luftfeuchtigkeit Aussen(%),Taupunkt(℃),Gefühlte Temperatur(℃),Wind(km/h),Böe(km/h),"
        "Windrichtung(°),Rel. Luftdruck(hpa)\n2026/5/20 6:30,20,40,10,70,5,8,18,36,90,1010",
        {
            "Innen": device(T, 20, H, 40),
            "Aussen": device(T, 10, H, 70),
            "sensor": device(WIND, 5, GUST, 10, P, 1010),
        },
    ),
    "its channels, most without a sensor": (
        "Time,CH1 Temperature(℃),CH1 Dew point(℃),CH1 HeatIndex(℃),CH1 Humidity(%),"
        "CH2 Temperature(℃),CH2 Humidity(%),CH3 Temperature(℃),CH3 Humidity(%),Water CH1\n"
        f"{AT},20,7,22,40,15,55,--.-,--,--",
        {"CH1": device(T, 20, H, 40), "CH2": device(T, 15, H, 55)},
    ),
    "ambient weather's own keys": (
        "dateutc,tempinf,tempf,temp1f,humidityin,baromrelin,windspeedmph,windgustmph,maxdailygust,"
        f"dailyrainin,feelsLike,dewPointin\n{T0 * 1000:.0f},68,50,32,40,30,10,20,25,0,48,41",
        {"sensor": device(T, 20, T, 10, T, 0, H, 40, P, 1015.9, WIND, 4.5, GUST, 8.9)},
    ),
    "weather underground": (
        "Time,TemperatureF,DewpointF,PressureIn,WindDirection,WindDirectionDegrees,WindSpeedMPH,"
        f"WindSpeedGustMPH,Humidity,HourlyPrecipIn,DateUTC\n{AT},50,41,30,NNW,330,10,20,88,0,{AT}",
        {"sensor": device(T, 10, P, 1015.9, WIND, 4.5, GUST, 8.9, H, 88)},
    ),
    "weather underground, metric": (
        f"Time,TemperatureC,DewpointC,PressurehPa,WindSpeedKMH\n{AT},10,5,1001,18",
        {"sensor": device(T, 10, P, 1001, WIND, 5)},
    ),
    "weathercloud": (
        "Date (Europe/London);tempin (°C);temp (°C);chill (°C);dewin (°C);heatin (°C);heat (°C);"
        "humin (%);wspdhi (km/h);wspdavg (km/h);wdiravg (°);bar (mbar);rainrate (mm/h);uvi;\n"
        "2026-05-20 07:30:00;20;10;8;7;21;11;40;36;18;90;1002;0;1;",
        {"sensor": device(T, 20, T, 10, H, 40, GUST, 10, WIND, 5, P, 1002)},
    ),
    "davis, with a header in two rows": (
        "\t\tTemp\tHi\tLow\tOut\tDew\tWind\tHeat\tIn \tIn\n"
        "Date\tTime\tOut\tTemp\tTemp\tHum\tPt.\tChill\tIndex\tTemp\tHum\n"
        "20/05/26\t6:30 a\t10\t11\t9\t70\t5\t8\t10\t20\t40",
        {"Out": device(T, 10, H, 70), "sensor": device(T, 20, H, 40)},
    ),
    "groups above the headings": (
        ",Outdoor,,,Indoor,\nTime,Temperature(℃),Dew Point(℃),Humidity(%),Temperature(℃),"
        f"Humidity(%)\n{AT},10,5,70,20,40",
        {"Outdoor": device(T, 10, H, 70), "Indoor": device(T, 20, H, 40)},
    ),
    "campbell": (
        '"TOA5","shed","CR300"\n"TIMESTAMP","RECORD","BattV_Min","AirTC_Avg","RH","BP_hPa_Avg"\n'
        f'"TS","RN","Volts","Deg C","%","hPa"\n"","","Min","Avg","Smp","Avg"\n"{AT}",7,12,9,61,990',
        {"sensor": device(T, 9, H, 61, P, 990)},
    ),
    "lascar, with its serial number once": (
        "Shed,Time,Celsius(°C),Humidity(%rh),Dew Point(°C),Serial Number\n"
        f"1,{AT},12,60,4.5,0107\n" + "".join(f"{n},{AT[:-1]}{n},12,60,4.5\n" for n in (2, 3, 4)),
        {"0107": device(T, 12, H, 60)},
    ),
    "netatmo": (
        'Name;Long;Lat;ModuleName;ModuleType\n"Home";7.1;50.8;;Indoor\n'
        'Timestamp;"Timezone : Europe/Berlin";Temperature;Humidity;CO2;Noise;Pressure\n'
        f'{T0:.0f};"2026/05/20 08:30:00";22.6;46;981;32;1019.1',
        {"sensor": device(T, 22.6, H, 46, "co2", 981, P, 1019.1)},
    ),
    "switchbot": (
        "Date,Temperature_Fahrenheit(℉),Relative_Humidity(%),DPT(℉),VPD(kPa),Abs Humidity(g/m³)\n"
        '"May 20, 2026 6:30 AM",68,40,43,1.4,6.9',
        {"sensor": device(T, 20, H, 40)},
    ),
    "awair": (
        f"timestamp(UTC),score,temp(°F),humid,co2,voc,pm25,noise,light\n{AT},90,68,40,500,80,3,50,2",
        {"sensor": device(T, 20, H, 40, "co2", 500, "voc", 80, "pm25", 3)},
    ),
    "a weather service, with the date in parts": (
        "Vuosi,Kk,Pv,Klo,Aikavyöhyke,Ilman lämpötila (degC),Tuulen nopeus (m/s)\n"
        "2026,5,20,06:30,UTC,3.5,4",
        {"sensor": device(T, 3.5, WIND, 4)},
    ),
    "hours and minutes in columns": (
        "Year,Month,Day,Hour,Minute,Temp,RH\n2026,5,20,6,30,3.5,80",
        {"sensor": device(T, 3.5, H, 80)},
    ),
    "a date, and a time in digits": (
        "YYYYMMDD,Time,Temp,RH\n20260520,0630,3.5,80",
        {"sensor": device(T, 3.5, H, 80)},
    ),
    "summaries of all that a thermostat senses": (
        "time,avg(temp),min(ch1),max(ch1),min(tp0),max(tp0),Wind (10 min avg) (mph)\n"
        f"{AT},20,1,2,3,4,10",
        {"sensor": device(T, 20, WIND, 4.5)},
    ),
    "heights and ratios": (
        "time,temperature_2m,relative_humidity_2m,wind_speed_10m (km/h),HumidityRatio,Press_mm_hg\n"
        f"{AT},20,40,18,0.004,750",
        {"sensor": device(T, 20, H, 40, WIND, 5, P, 999.9)},
    ),
    "spaces between cells": (
        f"Date       Time     Temp  Hum\n{AT} 20.5  40",
        {"sensor": device(T, 20.5, H, 40)},
    ),
    "soil and water": (
        "Fecha;Hora;HumedadAire;Humedad del suelo;Wasserdruck\n20/05/2026;06:30;50;30;1,5",
        {"sensor": device(H, 50, "moisture", 30)},
    ),
    "a meter": (
        f"Czas;Napięcie (V);Prąd (A);Moc;Blindleistung;Solltemperatur (°C)\n{AT};230;2;450;9;21",
        {"sensor": device("voltage", 230, "current", 2, "power", 450)},
    ),
    "rows in German": (
        f"Zeit;Gerät;Typ;Wert;Einheit\n{AT};a;Temperatur;50;°F\n{AT};a;Luftfeuchte;60;%",
        {"a": device(T, 10, H, 60)},
    ),
    "entities in German": (
        f"entity_id,state,last_changed\nsensor.bad_luftfeuchtigkeit,60,{AT}\n"
        f"sensor.bad_taupunkt,12,{AT}\nsensor.bad_batterie,80,{AT}",
        {"sensor.bad_luftfeuchtigkeit": device(H, 60), "sensor.bad_taupunkt": []},
    ),
    "home assistant's statistics": (
        f"statistic_id,unit,start,min,max,mean,state\nsensor.den_temperature,°F,{AT},60,70,68,\n"
        f"sensor.oven_energy,Wh,{AT},,,,1500",
        {"sensor.den_temperature": device(T, 20), "sensor.oven_energy": device("energy", 1.5)},
    ),
    "an ibutton": (
        f"1-Wire/iButton Part Number: DS1921G\n\nDate/Time,Unit,Value\n{AT},F,50",
        {"value": device(T, 10)},
    ),
    "a unit for one of the columns": (
        f"time,temp,humidity,unit\n{AT},50,40,F",
        {"sensor": device(T, 10, H, 40)},
    ),
    "a unit column for each quantity": (
        f"time,Temp Units,Bar Units,Rain Units,Temp,Barometer,Rain\n{AT},F,mb,in,50,1001,1",
        {"sensor": device(T, 10, P, 1001, "rain", 25.4)},
    ),
    "a unit after each value": (
        f"time,Den,Unit,Loft,Unit\n{AT},50,DEG F,12,DEG C",
        {"Den": device(T, 10), "Loft": device(T, 12)},
    ),
    "a barometer in a room, and figures about it": (
        f"Zeit,Intervall,Foo Baromètre,Foo barometer trend\n{AT},10,1001,1002",
        {"sensor": device(P, 1001)},
    ),
    "a unit that is a flat": (
        f"time,unit,temp\n{AT},north,20\n{AT},south,22",
        {"north": device(T, 20), "south": device(T, 22)},
    ),
}


@pytest.mark.parametrize("kind", EXPORTS)
def test_an_export_is_judged_on_its_true_readings(tmp_path, kind):
    content, expected = EXPORTS[kind]
    assert judged(tmp_path, content) == expected


@pytest.mark.parametrize(
    ("system", "expected"),
    [
        (1, device(T, 10, T, 10, P, 1015.9, WIND, 8, "rain", 25.4)),
        (16, device(T, 50, T, 50, P, 30, WIND, 5, "rain", 10)),
        (17, device(T, 50, T, 50, P, 30, WIND, 18, "rain", 1)),
    ],
)
def test_weewx_says_its_units_in_a_column(tmp_path, system, expected):
    content = (
        "dateTime,usUnits,interval,outTemp,extraTemp1,barometer,windSpeed,rain,windGustDir,appTemp,"
        f"inDewpoint,windchill,heatindex,rainRate,soilTemp1\n{T0},{system},5,50,50,30,18,1,9,4,4,4,4,0,"
        "None"
    )
    assert judged(tmp_path, content) == {"sensor": expected}


def test_a_change_of_units_holds_from_its_row(tmp_path):
    messages, _ = messages_of(tmp_path, f"dateTime,usUnits,outTemp\n{T0},1,50\n{T0 + 9},17,11")
    assert [event[1:] for event in decoded(messages)] == [("outTemp", T, 10), ("outTemp", T, 11)]


@pytest.mark.parametrize(
    ("headings", "devices"),
    [
        ("Foo temp,Qux temp", {"Foo", "Qux"}),
        ("Temp (A),Temp (B)", {"A", "B"}),
        ("Power (Foo),Power (Qux)", {"Foo", "Qux"}),
        ("Temp,Humidity,Foo temp", {"sensor", "Foo"}),
        ("Kitchen temp,Washer power", {"Kitchen", "Washer"}),
        ("Foo temp,Foo humidity", {"Foo"}),
        ("Temperatura salón,Humedad cocina,CO2", {"salón", "cocina", "CO2"}),
        ("Foo temp,Qux humidity", {"sensor"}),
        ("Water temperature,Humidity", {"sensor"}),
        ("Foo pressure (hPa),Qux pressure (hPa),Temp", {"sensor"}),
        ("Outdoor temp,Foo,Qux", {"sensor"}),
        ("Foo,Qux", {"Foo", "Qux"}),
        ("Import power (W),Export power (W)", {"sensor"}),
        ("Foo brightness", {"Foo"}),
    ],
)
def test_a_spare_word_is_a_device_only_on_evidence(tmp_path, headings, devices):
    row = ",".join(["30"] * len(headings.split(",")))
    assert judged(tmp_path, f"time,{headings}\n{AT},{row}").keys() == devices


@pytest.mark.parametrize(
    ("heading", "quantity", "unit"),
    [
        ("Pressure (bar)", None, "bar"),
        ("Pressure (atm)", None, "atm"),
        ("Humidity (g/m³)", None, "g/m³"),
        ("Wind speed (Bft)", None, "Bft"),
        ("Wind speed (kts)", WIND, "kn"),
        ("Pressure (in)", P, "inHg"),
        ("Temperature (°F, avg)", T, "°F"),
        ("Temperatur (in Grad C)", T, "°C"),
        ("Temperature (°)", T, ""),
        ("Temperature (probe 2)", T, ""),
        ("Temperature (raw)", None, ""),
        ("field1 (Temperature)", T, ""),
    ],
)
def test_a_bracket_is_a_unit_only_if_it_is_one(heading, quantity, unit):
    name, found, *_ = read_heading(heading)
    assert (quantity_of(name, found), found) == (quantity, unit)


def test_a_bracket_does_not_hide_that_a_column_is_unknown(tmp_path):
    notes = description_of(tmp_path, f"time,temp,Foo (mean of ten)\n{T0},20,3").notes
    assert "what 'Foo' measures is unknown" in notes[-1]


@pytest.mark.parametrize("word", ["drain", "train", "human", "template", "barn", "pressing", "Eva"])
def test_a_word_that_only_holds_a_known_one_means_nothing(word):
    assert quantity_of(word) is None


def test_no_word_has_two_meanings():
    tables = [table for name, table in vars(words).items() if name.endswith("_WORDS")]
    tables = [t for t in tables if t is not words.WITH_UNIT_WORDS and t is not words.ROLE_WORDS]
    assert sum(map(len, tables)) == len(set().union(*tables))


def test_a_field_keeps_the_files_name_so_that_settings_find_it(tmp_path):
    messages, _ = messages_of(tmp_path, f"Čas;Teplota;Vlhkost\n{AT};50;40")
    inputs = Inputs(fields={"sensor": {"Teplota": {"unit": "°F"}}})
    assert [event[2:] for event in decoded(messages, inputs)] == [(T, 10), (H, 40)]


@pytest.mark.parametrize("blank", ["--", "--.-", "None", "NaN", "n/a"])
def test_a_column_that_never_holds_a_number_is_no_sensor(tmp_path, blank):
    rows = [f"{T0},a,20,{blank},{blank}", f"{T0},b,{blank},40,{blank}", f"{T0 + 9},b,7,41,{blank}"]
    content = "\n".join(["time,device,temp,humidity,co2", *rows])
    assert [event[1:] for event in decoded(messages_of(tmp_path, content)[0])] == [
        ("a", T, 20),
        ("b", H, 40),
        ("b", T, None),  # this one has a sensor, which failed
        ("b", H, 41),
        ("b", T, 7),
    ]
    reason = "never holds a number"
    assert description_of(tmp_path, content).left_out == (("a: humidity", reason), ("co2", reason))


@pytest.mark.parametrize(
    ("values", "quantity"),
    [
        ([0, 0, 0.2, 0.6, 0.2, 0, 0, 0], None),
        ([3, 9, 4, 7, 2, 8, 5, 6], None),
        ([0, 0, 0.2, 0.8, 1, 1, 1, 1], "rain"),
        ([50, 50, 0, 50, 50, 0, 50, 51], "rain"),
        ([50, 50, 999, 50, 50, 51, 51, 51], "rain"),
    ],
    ids=["a shower", "by the hour", "a total", "a total that drops out", "a total with a spike"],
)
def test_an_amount_for_each_row_is_no_running_total(tmp_path, values, quantity):
    content = "time,Rain (mm)\n" + "\n".join(f"{T0 + n},{v}" for n, v in enumerate(values))
    assert description_of(tmp_path, content).series[0].quantity == quantity
    assert (decoded(messages_of(tmp_path, content)[0])[0][2] == "rain") == bool(quantity)


@pytest.mark.parametrize(
    ("encoding", "headings"),
    [("cp1252", "Température (°F);Humidité"), ("cp1250", "Temperatura (°F);Wilgotność")],
)
def test_a_header_shows_its_code_page(tmp_path, encoding, headings):
    content = f"time;{headings}\n{AT};50;40".encode(encoding)
    assert judged(tmp_path, content) == {"sensor": device(T, 10, H, 40)}
    assert f"taken as {encoding}" in description_of(tmp_path, content).notes[-1]


def test_a_code_page_that_spells_nothing_known_is_not_guessed(tmp_path):
    with pytest.raises(RecordingError, match=r"line 1: .*--encoding"):
        messages_of(tmp_path, f"time,Temp (°F)\n{AT},50".encode("mac-roman"))


PIECES = [
    "Temp",
    "Luft",
    "feuchte",
    "(",
    ")",
    "[",
    "°F",
    ".",
    " ",
    "_",
    "in",
    "2",
    "Küche",
    ",",
    "/",
]


@given(st.lists(st.lists(st.sampled_from(PIECES), max_size=7).map("".join), max_size=4))
def test_any_headings_give_each_column_a_device_and_a_field(texts):
    labels = [Label(name, unit, aside) for name, unit, _, aside in map(read_heading, texts)]
    named = devices_and_fields(labels)
    assert len(named) == len(labels)
    assert all(device and field for device, field in named)
