"""Bounds on what untrusted traffic can make the agent hold or do."""

from pydantic import Field

from agent.section import Section


class Limits(Section):
    """Each limit lies well above real use. Input beyond one is refused and counted."""

    payload_bytes: int = Field(65_536, ge=256, description="Size of a data or verdict message")
    inventory_bytes: int = Field(
        8_000_000, ge=256, description="Size of a gateway's device list or a discovery message"
    )
    json_depth: int = Field(16, ge=2, le=200, description="Nesting of a JSON payload")
    fields: int = Field(64, ge=1, description="Measurements of one device")
    id_length: int = Field(200, ge=8, description="Characters in a device id or a field name")
    devices: int = Field(20_000, ge=1, description="Devices watched at once")
    channels: int = Field(100_000, ge=1, description="Measurements of all devices together")
    quantities: int = Field(100, ge=1, description="Quantities that get a trusted value")
    outgoing: int = Field(1000, ge=10, description="Alerts held while the broker is away")
