"""The words that senders use in the names of their fields. `naming` draws the conclusions."""

import re


def words(text: str) -> frozenset[str]:
    return frozenset(text.split())


def _by_word(table: dict[str, str]) -> dict[str, str]:
    return {word: name for name, others in table.items() for word in (name, *others.split())}


def _phrases(*patterns: str) -> re.Pattern[str]:
    """Find whole words in a name whose words are joined by `_`."""
    return re.compile(rf"(?:^|_)(?:{'|'.join(' '.join(patterns).split())})(?:_|$)")


QUANTITY_OF = _by_word(
    {
        "temperature": "temp temperatur",
        "humidity": "hum humi humid rh",
        "pressure": "pres press barometer",
        "illuminance": "lux illumination luminosity",
        "co2": "eco2 carbon_dioxide carbondioxide carbon_dioxide_co_level carbon_dioxide_co2_level",
        "voc": "tvoc voc_index volatile_organic_compounds volatile_organic_compounds_parts "
        "volatile_organic_compound_level",
        "pm1": "pm_1 pm1_0 pm_1_0 particulate_matter_1",
        "pm25": "pm2_5 pm_2_5 particulate_matter_25 particulate_matter_2_5",
        "pm10": "pm_10 pm10_0 pm_10_0 particulate_matter_10",
        "moisture": "moi soil_humidity water_soil",
        "power": "apower watt watts leistung wirkleistung",
        "voltage": "volt volts spannung",
        "current": "amps ampere amperage",
        "frequency": "freq frequenz",
        "power_factor": "pf powerfactor",
        "energy": "kwh",
        "rain": "rainfall",
        "wind_speed": "windspeed wind_avg",
        "wind_gust": "gust windgust wind_max gust_speed",
    }
)
QUANTITY_OF_CLASS = QUANTITY_OF | {"atmospheric_pressure": "pressure"}
QUANTITY_OF_UNIT = {
    unit: quantity
    for quantity, units in {
        "temperature": "°c °f ℃ ℉ cel",
        "humidity": "%rh",
        "pressure": "hpa",
        "illuminance": "lx lux",
        "power": "w kw",
        "voltage": "v",
        "current": "a",
        "energy": "wh kwh",
    }.items()
    for unit in units.split()
}
WITH_UNIT = {"tempc": "C", "tempf": "F"}

BOOLEAN_OF = _by_word(
    {
        "contact": "",
        "occupancy": "occupied",
        "motion": "pir",
        "presence": "",
        "door": "door_open door_opened garage_door",
        "window": "window_open window_opened",
        "opening": "contact_open reed_open magnet_status",
        "water_leak": "leak leakage flood leak_detect detect_wet water_detected water_alarm",
        "smoke": "",
        "gas": "gas_leak",
        "carbon_monoxide": "co_alarm co_detected",
        "tamper": "tampered",
    }
)
# `valve_open` is no door, so these count only as a whole name.
BOOLEAN_ALONE = {"open": "opening", "opened": "opening"}
# As numbers these are amounts, even while they are 0.
BOOLEAN_IF_TYPED = {"water": "water_leak", "co": "carbon_monoxide", "fire": "smoke"}
# As in `mains_presence`.
NO_BOOLEAN_AFTER = words("neutral mains ac usb out")
BOOLEAN_ENDINGS = words("detected alarm state status sensor zone wire")

# These name their quantity wherever they stand, as in `temperature_kitchen`.
TELLING = words("temperature temp humidity hum illuminance co2")
# Nothing else goes by these names, and hardly anybody sends them in a unit of their own.
UNMISTAKABLE = words("temperature humidity illuminance co2 voc pm1 pm25 pm10")
# A pump's pressure or a CPU's frequency must not be held to the limits of air or mains.
AMBIGUOUS = words("pressure frequency rain")
HARMLESS = words(
    "air atmospheric barometric sea level sealevel station ac mains grid line total "
    "bme280 bmp280 bme680 bmp180"
)
# A thermometer in one of these places stays within the limits of a home.
PLACES = words(
    "air ambient local current actual measured room indoor outdoor inside outside ext external "
    "sensor probe dallas water soil floor living livingroom bed bedroom bath bathroom kitchen "
    "hall hallway office study attic loft cellar basement garage garden shed porch greenhouse "
    "nursery fridge freezer pool aquarium tank boiler"
)
# Words for where a thermometer hangs, which tell whether 70 is likelier °F or °C.
IN_AIR = re.compile(
    r"\w*room|living|kitchen|office|study|den|hall(?:way)?|lounge|nursery|dining|basement|cellar"
    r"|garage|attic|loft|(?:up|down)stairs|(?:in|out)(?:doors?|side)|porch|patio|garden|weather"
    r"|thermostat|climate"
)
HEATED = re.compile(
    r"boiler|water|tank|flow|return|supply|pipe|radiator|heater|furnace|stove|oven|grill|kettle"
    r"|sauna|dryer|solar|collector|compressor|inverter|cpu|gpu|processor|chip|core|disk|drive|nas"
    r"|server|router|printer|nozzle|plug|relay|switch|shelly\w*|device|internal"
)
OF_THE_AIR = words("atmospheric barometric barometer")
HOT = _phrases(
    "oven grill bbq pit smoker kiln flue exhaust stove furnace burner chimney nozzle hotend",
    "extruder collector thermocouple max3185[56] max31865 max6675",
)
# What may follow a quantity without changing it: a channel, a phase, a tariff or a direction.
CHANNEL = re.compile(r"[0-9]+|[abc]|(?:l|p|t|ch|th|ph)[0-9]+|ph|phase|left|right")
# Below a quantity, as in Cayenne LPP's `{"temperatureSensor": {"3": 21.5}}`.
NUMBERED_CHANNEL = re.compile(r"(?:l|ch)?[0-9]{1,3}")
DIRECTIONS = words(
    "total sum all in out import imported export exported produced consumed consumption returned "
    "delivered received forward reverse tariff tarif tier active rms ac dc curr cur now"
)
# A number of kWh is a running total only where its name says so.
TOTALS = words(
    "energy total summ summation cumulative meter import imported export exported produced "
    "consumed delivered received returned tariff"
)

# Names of something about a measurement. A device class overrules these.
ABOUT_A_VALUE = words("raw unit units scale alarm alert mode status state ok error valid index")

_PERIODS = "daily today yesterday hourly weekly monthly yearly"
_SHORT_PERIODS = "day hour week month year session last period event 1h 24h"
_SETTINGS = r"\w*set_?point\w* \w*target\w* \w*offset\w* threshold limit calibration hyst\w*"
_WANTED = r"set sp \w*soll\w* desired wanted requested selected preset display hi lo high low"
_MODES = "comfort eco economy away holiday vacation boost frost antifreeze day night manual design"
_CHIPS = "device internal chip core board pcb esp die junction reference heatsink inverter case"
_GADGETS = "phone iphone pixel galaxy tablet ipad watch laptop"
# In these names of places and things, a word that would qualify the value does not.
PROPER_NAMES = _phrases(
    rf"(?:{_MODES.replace(' ', '|')}|display|high|low)_"
    "(?:home|house|cottage|cabin|stand|studio|office|case|cabinet|fridge|bay|tunnel|shelf|bed)",
    "(?:day|chill|change)_room frost_(?:sensor|probe) max_s offset_smoker precision_cooker",
    "(?:indoor|outdoor|ac)_unit (?:smoke|fire|co)_alarm alarm_(?:panel|clock)",
    "wifi_(?:plug|socket|switch|meter)",
    "(?:meat|food|probe|compost)_(?:internal|core) (?:day|night|peak|high|low)_(?:tariff|rate)",
)
# Names of another quantity in the same unit. Not even a device class overrules these.
_ANY_OTHER = (
    "delta diff difference differential deviation spread change trend rate forecast cost price "
    f"min max minimum maximum apparent reactive rated nominal {_PERIODS} {_SETTINGS}"
)
OTHER_QUANTITY = {
    "": _phrases(_ANY_OTHER),
    "temperature": _phrases(
        _ANY_OTHER,
        _WANTED,
        _MODES,
        r"dew dp dewp\w* frostpoint feels\w* real_?feel perceived chill windchill heat_?index",
        r"taupunkt simmer\w* humidex wet_?bulb wbgt thw thsw",
        r"colou?r cpu gpu soc mcu processor hdd ssd nvme",
        rf"(?:{_GADGETS.replace(' ', '|')})_(?:\w+_)?battery wifi_(?:module_)?temp(?:erature)?",
        # Heating controllers run their words together, as in `selflowtemp`.
        r"(?:ww|dhw)?(?:set|sel|max|min|eco|comfort|day|night|design|nofrost|manual)[a-z]*temp",
        rf"(?:{_CHIPS.replace(' ', '|')})_?temp(?:erature)?",
        r"temp(?:erature)?_(?:internal|chip|board|pcb|core|die|heatsink)",
    ),
    "humidity": _phrases(_ANY_OTHER, _WANTED, "abs absolute specific comfort"),
    "co2": _phrases(_ANY_OTHER, _WANTED, "correction baseline"),
    "pressure": _phrases(
        _ANY_OTHER,
        "water oil fuel gas pipe pump boiler heating system filter tank tyre tire blood osmotic",
        "vapou?r vpd",
    ),
    "power": _phrases(_ANY_OTHER, "peak available tx"),
    "voltage": _phrases(_ANY_OTHER, "battery batt bat vbat vcc"),
    "energy": _phrases(
        _ANY_OTHER,
        _SHORT_PERIODS,
        "net balance start remaining stored capacity",
        r"radar ld24\w* move moving motion still static stationary gate[0-9]* g[0-9]",
    ),
    "rain": _phrases(
        _ANY_OTHER, _SHORT_PERIODS, "(?:daily|hourly|weekly|monthly|yearly|event)rain"
    ),
    "wind_gust": _phrases(_PERIODS, _SETTINGS, "forecast maxdailygust"),
}

SETTINGS = words("setpoint target calibration offset threshold sensitivity precision settings")
DIAGNOSTIC_TOKENS = words("vbat rssi snr lqi linkquality uptime heap freemem firmware timestamp")
# These are diagnostics unless a quantity follows, as in `battery_temperature`.
PARTS = words("battery batt wifi")
DIAGNOSTIC_NAMES = words(
    "time ts tst epoch date datetime millis last_seen elapsed id device_id sensor_id node_id seq "
    "sequence msg_id message_id version fw mac ip bat link_quality signal_strength vcc loop_time "
    "device_temperature internal_temperature cpu_temperature cpu_temp chip_temperature "
    "esp_temperature power_outage_count free_memory boot_count tx_power txpower error error_code "
    "meter_id server_id bat_v bat_status f_cnt fcnt f_port fport dr adr spreading_factor "
    "rx_metadata rx_info tx_info data_rate sf"
)
DIAGNOSTIC_CLASSES = words("battery signal_strength timestamp duration connectivity update")
DIAGNOSTIC_ENDINGS = ("_at", "_ts", "_device_temperature", "_internal_temperature")

# What stands for "the value" where the level above names the quantity.
FILLERS = words(
    "value val reading level measurement measured actual act percent percentage relative degrees "
    "celsius state status"
)
