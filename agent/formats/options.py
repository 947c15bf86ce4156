"""The `[inputs]` table of the settings."""

from typing import Self

from pydantic import Field, field_validator, model_validator

from agent.formats.fields.overrides import Statement
from agent.formats.fields.units import plain_unit
from agent.formats.patterns import FIELD, TopicPattern, check_filter, overlap
from agent.quantities import QUANTITIES
from agent.section import Section


class InputOptions(Section):
    """What decoders read of the table. `registry.Inputs` adds what needs the list of formats."""

    data_topic: str = Field(
        "devices/<id>/data", description="Topic of a device's JSON object or bare value"
    )
    verdict_topic: str = Field(
        "monitor/<id>/verdict", description="Topic of an external monitor's verdict on a device"
    )
    patterns: tuple[str, ...] = Field(
        (), description="More topics with JSON or bare values, such as farm/+/<id>/<field>"
    )
    formats: tuple[str, ...] = ()
    discovery_prefix: str = Field(
        "homeassistant", description="Where Home Assistant's discovery messages are published"
    )
    subscribe: tuple[str, ...] = Field(
        (), description="MQTT filters that replace the subscription that the formats need"
    )
    include: tuple[str, ...] = Field(
        (), description="If set, only devices whose id fits one of these shell patterns are watched"
    )
    exclude: tuple[str, ...] = Field(
        (), description="Devices whose id fits one of these shell patterns are left out"
    )
    aliases: dict[str, str] = Field(
        {}, description="New ids for devices; a key is an id or a shell pattern"
    )
    fields: dict[str, dict[str, Statement]] = Field(
        {}, description="For a device and its field, each a name or a shell pattern, what it is"
    )

    def bases(self, name: str) -> tuple[str, ...]:
        """The base topics of a format; empty where it is recognised below any prefix."""
        raise NotImplementedError

    @field_validator("data_topic", "verdict_topic")
    @classmethod
    def _check_topic(cls, text: str) -> str:
        if FIELD in TopicPattern(text).levels:
            raise ValueError(f"{FIELD} is allowed only in inputs.patterns")
        return text

    @field_validator("patterns")
    @classmethod
    def _check_patterns(cls, texts: tuple[str, ...]) -> tuple[str, ...]:
        for text in texts:
            TopicPattern(text)
        return texts

    @field_validator("subscribe")
    @classmethod
    def _check_filters(cls, texts: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(map(check_filter, texts))

    @field_validator("discovery_prefix")
    @classmethod
    def _check_prefix(cls, text: str) -> str:
        return check_base(text)

    @field_validator("aliases")
    @classmethod
    def _check_aliases(cls, aliases: dict[str, str]) -> dict[str, str]:
        for old, new in aliases.items():
            if not new or not new.isprintable():
                raise ValueError(f"the alias of {old!r} must be printable text, not {new!r}")
        return aliases

    @field_validator("fields", mode="before")
    @classmethod
    def _explain_shape(cls, table: object) -> object:
        for device, fields in table.items() if isinstance(table, dict) else ():
            entries = fields.values() if isinstance(fields, dict) else [fields]
            if not all(isinstance(entry, dict | Statement) for entry in entries):
                raise ValueError(
                    f'name a field of {device!r}, or "*" for all, and say what it is, as in '
                    '"loft"."temperature" = { unit = "°F" }'
                )
        return table

    @field_validator("fields")
    @classmethod
    def _check_fields(
        cls, table: dict[str, dict[str, Statement]]
    ) -> dict[str, dict[str, Statement]]:
        units = {unit for known in QUANTITIES.values() for unit in known.scales} | {""}
        for device, fields in table.items():
            for name, statement in fields.items():
                if not device or not name:
                    raise ValueError('a device or field has no name; "*" stands for all')
                if (
                    "*" in name
                    and not statement.quantity
                    and plain_unit(statement.unit) not in units
                ):
                    raise ValueError(f"the unit {statement.unit!r} of {device!r} fits no quantity")
        return table

    @model_validator(mode="after")
    def _keep_verdicts_apart(self) -> Self:
        verdicts = TopicPattern(self.verdict_topic).filter
        if overlap(TopicPattern(self.data_topic).filter, verdicts):
            raise ValueError(
                f"data_topic {self.data_topic!r} and verdict_topic {self.verdict_topic!r} can "
                "match the same topic, so a device could speak for the monitor"
            )
        return self


def check_base(text: str) -> str:
    if not text or text.endswith("/") or set(text) & set("+#\0"):
        raise ValueError(f"{text!r} must be a topic with no + or #, and no slash at its end")
    return text
