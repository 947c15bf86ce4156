"""Builds the settings from flags, variables and a file, and explains what is wrong with them."""

import codecs
import difflib
import os
import re
import tomllib
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, get_args

import pydantic_settings
from pydantic import BaseModel, SecretStr, ValidationError
from pydantic.fields import FieldInfo
from pydantic_core import ErrorDetails

from agent.settings import ENV_PREFIX, Settings
from agent.settings import SettingsError as SettingsError

CONFIG_VARIABLE = f"{ENV_PREFIX}CONFIG"
PATH_KEYS = ("state_dir", *(name for name in Settings.model_fields if name.endswith("_file")))
SECRET_KEYS = {"password", "web_token", "web_read_token", "home_assistant_token", "notify"}
BOUNDS = {"gt": "above", "ge": "at least", "lt": "below", "le": "at most"}
# Unicode categories of spaces, invisible marks, curly quotes and dashes.
LOOKALIKES = ("Zs", "Cf", "Pi", "Pf", "Pd", "Sm")
Location = Sequence[str | int]


def load_settings(config: Path | None = None, **flags: Any) -> Settings:
    """Return the settings. Flags beat variables, which beat the file; a flag of None is unset."""
    given = {name: flag for name, flag in flags.items() if flag is not None}
    if config is None and os.environ.get(CONFIG_VARIABLE):
        config = Path(os.environ[CONFIG_VARIABLE])
    from_file = _read_config(config) if config else {}
    try:
        from_variables = pydantic_settings.EnvSettingsSource(Settings)()
    except pydantic_settings.SettingsError as error:
        field = re.search(r'field "(\w+)"', str(error))
        name = ENV_PREFIX + (field[1].upper() if field else "*")
        raise SettingsError(f'{name} must hold JSON, such as ["a", "b"] for a list') from None
    merged = _merge(_merge(from_file, from_variables), given)
    try:
        return Settings.model_validate(merged)
    except ValidationError as error:
        sources = _Sources(given, from_variables, from_file, config)
        problems = dict.fromkeys(_explain(detail, sources) for detail in error.errors())
        raise SettingsError("\n".join(problems)) from None


def unknown_variables() -> list[str]:
    """Describe each `HUBTRUST_*` variable that is no setting.

    These only earn a warning, because container platforms set variables named after a service.
    """
    known = [ENV_PREFIX + name.upper() for name in Settings.model_fields] + [CONFIG_VARIABLE]
    return [
        f"{name} is not a setting{_suggestion(name, known)}"
        for name in os.environ
        if name.startswith(ENV_PREFIX) and name.split("__")[0].upper() not in known
    ]


def read_secret(name: str, inline: SecretStr | None, file: Path | None) -> str | None:
    """Return the secret setting `name`, which is given directly or as the first line of a file."""
    if inline is not None:
        return inline.get_secret_value()
    if file is None:
        return None
    lines = read_text(file, f"{name}_file").splitlines()
    if not lines or not lines[0]:
        raise SettingsError(f"{name}_file {file} is empty")
    return lines[0]


def read_text(path: Path, role: str) -> str:
    """Read a small file as editors save it: UTF-8, or UTF-16 or -32 with a byte-order mark."""
    try:
        raw = path.read_bytes()
    except OSError as error:
        raise SettingsError(f"cannot read {role} {path}: {error.strerror}") from None
    if raw.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    else:
        encoding = "utf-8-sig"
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise SettingsError(f"{role} {path}, line {line}: not UTF-8; save it as UTF-8") from None
    if "\0" in text:
        raise SettingsError(f"{role} {path} holds NUL bytes; save it as UTF-8")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _read_config(path: Path) -> dict[str, Any]:
    text = read_text(path, "the config file")
    try:
        table = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        hint = _offending_line(text, str(error))
        raise SettingsError(f"the config file {path} is not valid TOML: {error}{hint}") from None
    for key in PATH_KEYS:
        # The settings expand a leading ~ themselves.
        if isinstance(table.get(key), str) and not table[key].startswith("~"):
            table[key] = path.parent / table[key]
    return table


def _offending_line(text: str, error: str) -> str:
    """Name what pasting from a page or a word processor left in a line, without quoting it."""
    number = re.search(r"line (\d+)", error)
    line = text.split("\n")[int(number[1]) - 1] if number else text.rstrip().rpartition("\n")[2]
    if line.lstrip().startswith("```"):
        return "; remove the ``` line"
    for character in line:
        if not character.isascii() and unicodedata.category(character) in LOOKALIKES:
            name = unicodedata.name(character, "invisible character").lower()
            return f"; the line holds a {name} (U+{ord(character):04X}), so retype it"
    return '; text needs quotes, as in hub = "home"' if error.startswith("Invalid value") else ""


def _merge(base: Mapping[str, Any], over: Mapping[str, Any]) -> dict[str, Any]:
    merged = dict(base)
    for key, new in over.items():
        both_tables = isinstance(new, dict) and isinstance(merged.get(key), dict)
        merged[key] = _merge(merged[key], new) if both_tables else new
    return merged


class _Sources:
    def __init__(
        self,
        flags: Mapping[str, Any],
        variables: Mapping[str, Any],
        file: Mapping[str, Any],
        path: Path | None,
    ) -> None:
        self._flags = flags
        self._variables = variables
        self._file = file
        self._path = path

    def of(self, location: Location) -> str:
        keys = [key for key in location if isinstance(key, str) and key != "[key]"]
        found = []
        if _holds(self._flags, keys):
            found.append(f"the flag --{keys[0].replace('_', '-')}")
        if _holds(self._variables, keys):
            name = ENV_PREFIX + "__".join(keys).upper()
            close = [n for n in os.environ if n.startswith(name) or name.startswith(f"{n}__")]
            found.append(f"the variable {', '.join(sorted(close)) or name}")
        if _holds(self._file, keys):
            found.append(f"the file {self._path}")
        return found[0] if found else "the defaults"

    def of_names_in(self, message: str) -> str:
        named = [name for name in Settings.model_fields if re.search(rf"\b{name}\b", message)]
        return "; ".join(f"{name} is from {self.of([name])}" for name in named)


def _holds(table: Any, keys: Iterable[str]) -> bool:
    for key in keys:
        if not isinstance(table, Mapping):
            break
        if key not in table:
            return False
        table = table[key]
    return True


def _explain(detail: ErrorDetails, sources: _Sources) -> str:
    location = detail["loc"]
    message = detail["msg"].removeprefix("Value error, ").replace("Input should", "must")
    if not location:
        return f"{message} ({sources.of_names_in(message)})"
    name = ".".join(str(key) for key in location if key != "[key]")
    source = sources.of(location)
    if detail["type"] == "extra_forbidden":
        return f"unknown setting {name!r} in {source}{_nearest_key(location)}"
    model = _model_at(location[:-1])
    field = model.model_fields.get(str(location[-1])) if model else None
    if field is not None and (allowed := allowed_range(field)):
        whole = "whole " if field.annotation is int else ""
        message = f"must be a {whole}number {allowed}"
    if isinstance(detail["input"], dict):
        return f"{name} (from {source}): {message}"
    return f"{name} = {_shown(name, detail['input'])} (from {source}): {message}"


def allowed_range(field: FieldInfo) -> str:
    """Put a numeric field's bounds in words, or return an empty string if it has none."""
    return " and ".join(
        f"{words} {getattr(rule, bound):,.10g}"
        for bound, words in BOUNDS.items()
        for rule in field.metadata
        if getattr(rule, bound, None) is not None
    )


def _shown(name: str, value: Any) -> str:
    if SECRET_KEYS.intersection(name.split(".")):
        return "(hidden)"
    if name in ("broker", "web_url") and "@" in str(value):
        return repr(f"(hidden)@{str(value).rpartition('@')[2]}")
    return repr(value)


def _model_at(location: Location) -> type[BaseModel] | None:
    annotation: Any = Settings
    for key in location:
        if isinstance(annotation, type) and issubclass(annotation, BaseModel):
            field = annotation.model_fields.get(str(key))
            annotation = field.annotation if field else None
        else:
            inner = [arg for arg in get_args(annotation) if arg is not Ellipsis]
            annotation = inner[-1] if inner else None
    is_model = isinstance(annotation, type) and issubclass(annotation, BaseModel)
    return annotation if is_model else None


def _nearest_key(location: Location) -> str:
    key = str(location[-1])
    model = _model_at(location[:-1])
    siblings = list(model.model_fields) if model else []
    # TOML puts every key below a [table] line into that table, which is easily overlooked.
    if len(location) > 1 and key in Settings.model_fields:
        return "; it belongs at the top of the file, above the first [table]"
    for table in Settings.model_fields:
        section = _model_at([table])
        if section and key in section.model_fields:
            return f"; it belongs under [{table}]"
    return _suggestion(key, siblings) or f"; allowed are {', '.join(siblings)}"


def _suggestion(word: str, known: Sequence[str]) -> str:
    by_lower = {name.lower(): name for name in known}
    close = difflib.get_close_matches(word.lower(), by_lower, n=1, cutoff=0.6)
    return f"; did you mean {by_lower[close[0]]!r}?" if close else ""
