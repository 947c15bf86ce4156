"""The base of every group of settings."""

from typing import Any

from pydantic import BaseModel, ConfigDict, ValidationInfo, field_validator


def refuse_boolean_for_number(cls: type[BaseModel], value: Any, info: ValidationInfo) -> Any:
    """Stop pydantic from quietly reading `true` as 1."""
    if isinstance(value, bool) and cls.model_fields[info.field_name or ""].annotation is not bool:
        raise ValueError("must not be true or false")
    return value


class Section(BaseModel):
    """Immutable settings that refuse unknown keys and non-finite numbers."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    _no_booleans = field_validator("*", mode="before")(refuse_boolean_for_number)
