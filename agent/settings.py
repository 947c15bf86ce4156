"""Every setting of the agent, in one model. `agent.loading` fills it and explains mistakes."""

import json
import os
import re
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    IPvAnyAddress,
    SecretStr,
    field_validator,
    model_validator,
)
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from agent.addresses import BrokerAddress, HomeAssistantAddress, WebAddress
from agent.formats import Inputs
from agent.formats.patterns import check_filter
from agent.limits import Limits
from agent.monitor import Checks
from agent.quiet_hours import QuietHours
from agent.section import Section, refuse_boolean_for_number
from agent.trust import Guards, Parameters, Risk

ENV_PREFIX = "HUBTRUST_"
ALL = "all"


class SettingsError(Exception):
    """A mistake in the user's set-up. The message is complete and holds no secret."""


class Profile(StrEnum):
    PAPER = "paper"
    GUARDED = "guarded"


class MonitorMode(StrEnum):
    EXTERNAL = "external"
    BUILTIN = "builtin"
    BOTH = "both"


def _one_level(name: str) -> str:
    if not re.fullmatch(r"[^/+#$\s][^/+#]{0,63}", name) or not name.isprintable():
        raise ValueError("must be 1 to 64 printable characters, without / + # or a leading $")
    return name


def _levels(prefix: str) -> str:
    for level in prefix.split("/"):
        _one_level(level)
    return prefix


def _no_wildcards(topic: str) -> str:
    if not topic or set(topic) & set("+#\0"):
        raise ValueError("must be a topic, without + or #")
    return topic


def check_notify_url(url: SecretStr) -> SecretStr:
    """Refuse only what is no URL at all. Apprise judges the rest."""
    if not re.fullmatch(r"[^:\s]+://.*", url.get_secret_value()):
        raise ValueError("must be an Apprise URL, such as ntfys://ntfy.example.org/topic")
    return url


def _page_url(url: str) -> str:
    """It goes into messages, so it must hold no login, and nothing that ends a link."""
    if not re.fullmatch(
        r"https?://([\w.-]+|\[[0-9a-fA-F:]+\])(:\d+)?(/[\w./~%-]*)?", url, re.ASCII
    ):
        raise ValueError("must be like http://hub.local:8787/, without a login, ? or #")
    return url if url.endswith("/") else f"{url}/"


def expand_home(path: Path) -> Path:
    if "\0" in str(path):
        raise ValueError("a path cannot hold a NUL character")
    try:
        return path.expanduser()
    except RuntimeError:
        problem = f"the home folder {path.parts[0]} is unknown; write the path in full"
        raise ValueError(problem) from None


def _one_or_many(patterns: Any) -> Any:
    return (patterns,) if isinstance(patterns, str) else patterns


Patterns = Annotated[tuple[str, ...], BeforeValidator(_one_or_many)]
RoomName = Annotated[str, Field(min_length=1, max_length=100)]
Level = Annotated[str, AfterValidator(_one_level)]
Prefix = Annotated[str, AfterValidator(_levels)]
Topic = Annotated[str, AfterValidator(_no_wildcards)]
Filter = Annotated[str, AfterValidator(check_filter)]
UserPath = Annotated[Path, AfterValidator(expand_home)]
PageUrl = Annotated[str, AfterValidator(_page_url)]
NotifyUrl = Annotated[SecretStr, AfterValidator(check_notify_url)]


class GroupSettings(Section):
    devices: Patterns = Field((), description="Device ids; * and ? are wildcards")
    risk: Risk | None = Field(None, description="The group's risk attitude; the hub's if unset")


class Settings(BaseSettings):
    """Arguments beat `HUBTRUST_*` variables, in which `__` separates a table from its key."""

    model_config = SettingsConfigDict(
        env_prefix=ENV_PREFIX,
        env_nested_delimiter="__",
        env_ignore_empty=True,
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        hide_input_in_errors=True,
    )

    hub: Level = Field("hub", description="This hub's name in topics")
    prefix: Prefix = Field("hubtrust", description="The root of all published topics")
    slot: float = Field(10.0, ge=0.01, le=86_400, description="Length of a slot in seconds")
    profile: Profile = Field(Profile.GUARDED, description="The trust model")
    risk: Risk = Field(Risk.OPTIMISTIC, description="Risk attitude of groups that set none")
    monitor: MonitorMode = Field(MonitorMode.BOTH, description="Whose verdicts count")
    verdict_grace: float | None = Field(
        None, ge=0, description="Seconds that a slot waits for late verdicts; slot / 5, at most 2"
    )
    forget_after: float = Field(
        604_800.0, gt=0, description="Seconds of silence after which a device is forgotten"
    )

    broker: str = Field("mqtt://127.0.0.1:1883", description="mqtt://host:port or mqtts://…")
    username: str | None = Field(None, description="Login name at the broker")
    password: SecretStr | None = Field(None, description="Its password")
    password_file: UserPath | None = Field(None, description="A file that holds the password")
    ca_file: UserPath | None = Field(None, description="The broker's CA; the system's if unset")
    cert_file: UserPath | None = Field(None, description="Client certificate")
    key_file: UserPath | None = Field(None, description="Its private key, unencrypted")
    client_id: str | None = Field(None, description="MQTT client id; hubtrust-<hub> if unset")
    keepalive: int = Field(
        15, ge=1, le=3600, description="Seconds between pings; a stall shows within twice this"
    )
    mqtt_version: Literal["auto", "5", "3.1.1"] = Field(
        "auto", description="auto is MQTT 5 where the broker offers it, and otherwise 3.1.1"
    )
    bridge_topics: tuple[Filter, ...] = Field(
        ("$SYS/broker/connection/+/state",),
        description="Filters on which a bridge says 1 on connecting, before it replays",
    )

    state_dir: UserPath | None = Field(
        None, description="The state folder; ~/.local/state/hubtrust/<hub> if unset"
    )
    save_interval: float = Field(
        3600.0, gt=0, description="Seconds between saves of everything that is not urgent"
    )
    web: str = Field("127.0.0.1:8787", description="HOST:PORT of the page, or off")
    web_token: SecretStr | None = Field(None, description="Needed to bind beyond loopback")
    web_token_file: UserPath | None = Field(None, description="A file that holds the token")
    web_read_token: SecretStr | None = Field(None, description="A token that cannot reset")
    web_read_token_file: UserPath | None = Field(None, description="A file that holds it")
    web_hosts: tuple[str, ...] = Field((), description="More host names that the page answers to")
    web_url: PageUrl | None = Field(
        None, description="Where your phone reaches the page, for links in notifications"
    )
    web_ingress: IPvAnyAddress | None = Field(
        None, description="The address of a proxy that checks logins; no other is answered"
    )
    home_assistant: bool = Field(True, description="Publish Home Assistant discovery")
    home_assistant_url: str = Field("off", description="Where to read its sensors, or off")
    home_assistant_token: SecretStr | None = Field(None, description="A long-lived access token")
    home_assistant_token_file: UserPath | None = Field(None, description="A file that holds it")
    home_assistant_notifications: bool = Field(True, description="Show an entry for each incident")
    birth_topic: Topic = Field(
        "homeassistant/status", description="Where Home Assistant says that it has started"
    )
    notify: Annotated[tuple[NotifyUrl, ...], NoDecode] = Field(
        (), description="Apprise URLs that are told of incidents and group alerts"
    )
    notify_file: UserPath | None = Field(None, description="A file with more, one a line")
    phones: Annotated[tuple[str, ...], NoDecode] = Field(
        (), description="Phones with Home Assistant's app that are told of incidents; * for all"
    )
    quiet_hours: str = Field("off", description="When only urgent news is sent, as 22:00-07:00")
    site: Level = Field("site", description="The name under which `hubtrust fleet` publishes")
    log_level: Literal["debug", "info", "warning", "error"] = Field(
        "info", description="The least severe level that is logged"
    )
    log_format: Literal["auto", "console", "json"] = Field(
        "auto", description="auto is readable on a terminal and JSON elsewhere"
    )
    time_scale: float = Field(
        1.0, ge=1, le=1e6, description="Runs the agent's clock this much faster, for demos"
    )

    groups: dict[Level, GroupSettings] = Field(default_factory=dict)
    rooms: dict[RoomName, Patterns] = Field(
        default_factory=dict, description="Each room's device ids; * and ? are wildcards"
    )
    heaters: Patterns = Field((), description="Ids of the relays and plugs that switch a heater")
    model: Parameters = Parameters()
    guarded: Guards = Guards()
    inputs: Inputs = Inputs()
    checks: Checks = Checks()
    limits: Limits = Limits()

    _no_booleans = field_validator("*", mode="before")(refuse_boolean_for_number)

    @field_validator("broker")
    @classmethod
    def _check_broker(cls, url: str) -> str:
        BrokerAddress.parse(url)
        return url

    @field_validator("mqtt_version", mode="before")
    @classmethod
    def _allow_number(cls, version: Any) -> Any:
        return "5" if version == 5 else version

    @field_validator("notify", "phones", mode="before")
    @classmethod
    def _one_or_many_urls(cls, urls: Any) -> Any:
        if not isinstance(urls, str):
            return urls
        return json.loads(urls) if urls.lstrip().startswith("[") else (urls.strip(),)

    @field_validator("web")
    @classmethod
    def _check_web(cls, address: str) -> str:
        WebAddress.parse(address)
        return address

    @field_validator("home_assistant_url")
    @classmethod
    def _check_home_assistant(cls, url: str) -> str:
        HomeAssistantAddress.parse(url)
        return url

    @field_validator("quiet_hours")
    @classmethod
    def _check_quiet_hours(cls, span: str) -> str:
        QuietHours.parse(span)
        return span

    @field_validator("rooms", mode="before")
    @classmethod
    def _check_rooms(cls, rooms: Any) -> Any:
        # In TOML, whatever follows a table's heading belongs to that table.
        for name in rooms if isinstance(rooms, dict) else ():
            if name in cls.model_fields:
                raise ValueError(f"{name} is a setting and no room; move it above [rooms]")
        return rooms

    @field_validator("groups")
    @classmethod
    def _check_groups(cls, groups: dict[str, GroupSettings]) -> dict[str, GroupSettings]:
        for name, group in groups.items():
            if name == ALL and group.devices:
                raise ValueError("the group all holds every device, so it takes no `devices`")
            if name != ALL and not group.devices:
                raise ValueError(f'the group {name} needs `devices`, such as ["{name}*"]')
        return groups

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        if self.grace >= self.slot:
            raise ValueError(f"verdict_grace ({self.grace}) must be below slot ({self.slot})")
        if self.key_file and not self.cert_file:
            raise ValueError("key_file needs cert_file")
        if (self.ca_file or self.cert_file) and not self.broker_address.tls:
            raise ValueError("ca_file and cert_file need a broker that starts with mqtts://")
        return self

    @property
    def grace(self) -> float:
        """Seconds from a slot's end to its closing."""
        if self.monitor is MonitorMode.BUILTIN:
            return 0.0
        return min(2.0, self.slot / 5) if self.verdict_grace is None else self.verdict_grace

    @property
    def broker_address(self) -> BrokerAddress:
        return BrokerAddress.parse(self.broker)

    @property
    def web_address(self) -> WebAddress | None:
        return WebAddress.parse(self.web)

    @property
    def home_assistant_address(self) -> HomeAssistantAddress | None:
        return HomeAssistantAddress.parse(self.home_assistant_url)

    @property
    def state_folder(self) -> Path:
        if self.state_dir is not None:
            return self.state_dir
        try:
            home = os.environ.get("XDG_STATE_HOME") or Path.home() / ".local" / "state"
        except RuntimeError:
            raise SettingsError("this user has no home folder, so set state_dir") from None
        return Path(home, "hubtrust", self.hub)
