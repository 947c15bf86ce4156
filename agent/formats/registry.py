"""The one list of formats, and the settings that choose among them."""

from typing import TYPE_CHECKING, Literal, NamedTuple

from pydantic import Field, field_validator

from agent.formats.decoders.dsmr_reader import DsmrReader
from agent.formats.decoders.esphome import EspHome
from agent.formats.decoders.generic import Generic
from agent.formats.decoders.homie import Homie
from agent.formats.decoders.lorawan import ChirpStack, ThingsStack
from agent.formats.decoders.opendtu import OpenDtu
from agent.formats.decoders.openmqttgateway import OpenMqttGateway
from agent.formats.decoders.rtl_433 import Rtl433
from agent.formats.decoders.ruuvi import Ruuvi
from agent.formats.decoders.senml import SenMl
from agent.formats.decoders.statestream import Statestream
from agent.formats.decoders.tasmota import Tasmota
from agent.formats.decoders.victron import Victron
from agent.formats.decoders.zigbee2mqtt.decoder import Zigbee2Mqtt
from agent.formats.decoders.zwave.decoder import ZWave
from agent.formats.options import InputOptions, check_base
from agent.formats.routes import Format
from agent.formats.shelly.gen1 import ShellyGen1
from agent.formats.shelly.gen2 import ShellyGen2


class Entry(NamedTuple):
    """A format without `bases` is recognised below any prefix."""

    decoder: type[Format] | None
    bases: tuple[str, ...] = ()
    is_last_resort: bool = False  # its topics are so loose that all others are asked first


REGISTRY = {
    "zigbee2mqtt": Entry(Zigbee2Mqtt, ("zigbee2mqtt",)),
    "tasmota": Entry(Tasmota),
    "esphome": Entry(EspHome, is_last_resort=True),
    "shelly_gen1": Entry(ShellyGen1, ("shellies",)),
    "shelly_gen2": Entry(ShellyGen2),
    "homie": Entry(Homie, ("homie",)),
    "zwave_js_ui": Entry(ZWave, ("zwave",)),
    "rtl_433": Entry(Rtl433, ("rtl_433",)),
    "openmqttgateway": Entry(OpenMqttGateway, ("home",)),
    "ruuvi": Entry(Ruuvi, ("ruuvi",)),
    "things_stack": Entry(ThingsStack, ("v3",)),
    "chirpstack": Entry(ChirpStack, ("application",)),
    "victron": Entry(Victron, ("N",)),
    "opendtu": Entry(OpenDtu, ("solar",)),
    "dsmr_reader": Entry(DsmrReader, ("dsmr",)),
    "ha_statestream": Entry(Statestream, ("ha_stream", "statestream", "homeassistant")),
    "ha_discovery": Entry(None),  # it may claim any topic, so the router consults it itself
    "senml": Entry(SenMl, ("senml",)),
    "generic": Entry(Generic, ("sensors",)),
}

if TYPE_CHECKING:
    FormatName = str  # mypy cannot read a Literal that is computed
else:
    FormatName = Literal[tuple(REGISTRY)]

USUAL_BASES = {name: entry.bases for name, entry in REGISTRY.items() if entry.bases}

FORMATS = tuple(
    entry.decoder
    for entry in sorted(REGISTRY.values(), key=lambda one: (one.is_last_resort, not one.bases))
    if entry.decoder is not None
)
"""Those with a base topic are asked first, the longest base first; then the rest, in order."""


class Inputs(InputOptions):
    """Which topics are read, and how devices are named."""

    formats: tuple[FormatName, ...] = Field(
        tuple(REGISTRY), description="The device formats that are decoded"
    )
    base_topics: dict[FormatName, tuple[str, ...]] = Field(
        {}, description="For each format, base topics that replace its usual ones"
    )

    def bases(self, name: FormatName) -> tuple[str, ...]:
        """The base topics of a format; empty where it is recognised below any prefix."""
        return self.base_topics.get(name, USUAL_BASES.get(name, ()))

    @field_validator("base_topics", mode="before")
    @classmethod
    def _allow_single_base(cls, table: object) -> object:
        if not isinstance(table, dict):
            return table
        return {name: [one] if isinstance(one, str) else one for name, one in table.items()}

    @field_validator("base_topics")
    @classmethod
    def _check_bases(
        cls, table: dict[FormatName, tuple[str, ...]]
    ) -> dict[FormatName, tuple[str, ...]]:
        for name, bases in table.items():
            if name not in USUAL_BASES:
                raise ValueError(f"{name} has no base topic; these do: {', '.join(USUAL_BASES)}")
            if not bases:
                raise ValueError(f"{name} needs a base topic; to turn it off, set inputs.formats")
            for base in bases:
                check_base(base)
        return table
