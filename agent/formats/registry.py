"""The one list of formats.

It names their classes as text, because each format imports the settings, which need this list.
"""

from typing import TYPE_CHECKING, Literal, NamedTuple


class Entry(NamedTuple):
    """A format without `bases` is recognised below any prefix."""

    decoder: str | None  # "module:Class", within this package
    bases: tuple[str, ...] = ()
    is_last_resort: bool = False  # its topics are so loose that all others are asked first


REGISTRY = {
    "zigbee2mqtt": Entry("decoders.zigbee2mqtt.decoder:Zigbee2Mqtt", ("zigbee2mqtt",)),
    "tasmota": Entry("decoders.tasmota:Tasmota"),
    "esphome": Entry("decoders.esphome:EspHome", is_last_resort=True),
    "shelly_gen1": Entry("shelly.gen1:ShellyGen1", ("shellies",)),
    "shelly_gen2": Entry("shelly.gen2:ShellyGen2"),
    "homie": Entry("decoders.homie:Homie", ("homie",)),
    "zwave_js_ui": Entry("decoders.zwave.decoder:ZWave", ("zwave",)),
    "rtl_433": Entry("decoders.rtl_433:Rtl433", ("rtl_433",)),
    "openmqttgateway": Entry("decoders.openmqttgateway:OpenMqttGateway", ("home",)),
    "ruuvi": Entry("decoders.ruuvi:Ruuvi", ("ruuvi",)),
    "things_stack": Entry("decoders.lorawan:ThingsStack", ("v3",)),
    "chirpstack": Entry("decoders.lorawan:ChirpStack", ("application",)),
    "victron": Entry("decoders.victron:Victron", ("N",)),
    "opendtu": Entry("decoders.opendtu:OpenDtu", ("solar",)),
    "dsmr_reader": Entry("decoders.dsmr_reader:DsmrReader", ("dsmr",)),
    "ha_statestream": Entry(
        "decoders.statestream:Statestream", ("ha_stream", "statestream", "homeassistant")
    ),
    "ha_discovery": Entry(None),  # it may claim any topic, so the router consults it itself
    "senml": Entry("decoders.senml:SenMl", ("senml",)),
    "generic": Entry("decoders.generic:Generic", ("sensors",)),
}

if TYPE_CHECKING:
    FormatName = str  # mypy cannot read a Literal that is computed
else:
    FormatName = Literal[tuple(REGISTRY)]

USUAL_BASES = {name: entry.bases for name, entry in REGISTRY.items() if entry.bases}
