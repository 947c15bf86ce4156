"""How Home Assistant shows each device, so that hubtrust's entities for it can look alike."""

import msgspec

from agent.formats.home_assistant.layout import Layout


class Precision(msgspec.Struct, frozen=True, array_like=True):
    """Without `decimals`, a value is shown as it comes."""

    decimals: int | None
    unit: str


class Original(msgspec.Struct, frozen=True, omit_defaults=True):
    """`precisions` are by the field's name, or by its device class where MQTT names the fields."""

    name: str = ""
    area: str = ""
    precisions: dict[str, Precision] = {}


def originals_of(layout: Layout) -> dict[str, Original]:
    originals = {one.device: Original(one.name, one.room) for one in layout.descriptions()}
    for link in layout.links.values():
        entity = link.entity
        if entity.domain == "sensor" and (key := link.field_name or entity.device_class):
            originals[link.device].precisions[key] = Precision(entity.decimals, entity.unit)
    return originals
