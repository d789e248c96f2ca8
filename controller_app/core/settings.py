"""The controller's settings, from the `[lightforest]` config section and the environment."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from difflib import get_close_matches
from ipaddress import IPv4Address
from pathlib import Path
from typing import Any

from optical_model import InvalidInput, Limits, Optics
from optical_model.plant import Plant
from optical_model.plant.transceivers import Transceivers
from optical_model.request import DEFAULT_TIME_LIMIT
from optical_model.routing import find_algorithm
from topology_discovery import values
from topology_discovery.live.inventory import Inventory

NO_MODE = "none"  # what a request says to go without the default threshold
_PREFIX = "LIGHTFOREST_"
_OTHER_VARIABLES = ("COMPILE", "FRAMEWORK", "URL")  # read by the build, the launcher and clients


def _default_state() -> str:
    """Empty for a user who has no home folder, as under systemd's DynamicUser."""
    try:
        home = os.environ.get("XDG_STATE_HOME") or Path.home() / ".local" / "state"
    except RuntimeError:
        return ""
    return str(Path(home, "lightforest", "state.db"))


@dataclass(frozen=True)
class Settings:
    """Times are in seconds."""

    state: str = field(default_factory=_default_state)
    token: str = field(default="", repr=False)
    advertise_url: str = ""  # where standbys send clients while this controller leads
    etcd_ca: str = ""
    etcd_cert: str = ""
    etcd_key: str = ""
    etcd_user: str = ""
    etcd_password: str = field(default="", repr=False)
    etcd_compact: bool = True
    inventory: str = ""
    plugins: str = ""  # files, which the start loads before it reads the other settings
    algorithm: str = "hslt"
    mode: str = ""
    min_gsnr_db: float | None = None
    regroom: bool = False
    rearrange: bool = False
    fibre_pairs: bool | None = None  # by default as the inventory says, as are the next two
    slots: int | None = None
    transceivers: str | Transceivers = ""  # the start puts a file's table in place of its path
    igmp: bool = True
    igmp_interval: float = 30.0
    igmp_address: str = "10.255.255.254"  # on the network of Mininet's hosts
    probe_interval: float = 1.0
    audit_interval: float = 30.0
    confirm_timeout: float = 2.0
    channel_rest: float = 0.5
    exact_time_limit: float = DEFAULT_TIME_LIMIT
    # These replace those of the inventory's `optics`, which have the defaults.
    margin_db: float | None = None
    span_km: float | None = None
    loss_db_per_km: float | None = None
    noise_figure_db: float | None = None
    launch_dbm: float | None = None

    def limits(self, asked: Limits, plant: Plant) -> Limits:
        """A request's limits, with the default threshold unless it has one or sets that aside."""
        if (asked.mode or "").lower() == NO_MODE:
            return replace(asked, mode=None)
        mode = None if self.mode.lower() in ("", NO_MODE) else self.mode
        return asked.or_quality(mode, self.min_gsnr_db, plant)

    def over(self, listed: Inventory) -> Inventory:
        """The inventory with what these settings say of the network. Raises InvalidInput."""
        given = {each.name: getattr(self, each.name, None) for each in fields(Optics)}
        changes: dict[str, Any] = {key: value for key, value in given.items() if value is not None}
        try:
            optics = replace(listed.optics, **changes)
            grid = listed.grid.overridden(
                fibre_pairs=self.fibre_pairs,
                slots=self.slots,
                transceivers=self.transceivers or None,
            )
            self._check_defaults(Plant((), (), optics, grid))
        except InvalidInput as error:
            raise InvalidInput(f"bad setting: {error}") from None
        return replace(listed, optics=optics, grid=grid)

    def _check_defaults(self, plant: Plant) -> None:
        """Or every request that relies on them would be refused."""
        limits, algorithm = self.limits(Limits(), plant).on(plant), find_algorithm(self.algorithm)
        if limits.min_gsnr_db is not None and not algorithm.reach_limit:
            raise InvalidInput(f"{self.algorithm} cannot honour a GSNR")
        if plant.grid.slots is None:
            return
        if not algorithm.flexible_grid:
            raise InvalidInput(f"the algorithm {self.algorithm} cannot route on a flexible grid")
        transceivers = plant.grid.transceivers
        modes = [mode for mode in transceivers.modes if limits.mode in (None, mode.name)]
        narrowest = min(modes, key=lambda mode: mode.slots)
        if (needed := narrowest.slots + transceivers.guard_slots) > plant.grid.slots:
            raise InvalidInput(
                f"the mode {narrowest.name} takes {needed} slots, and there are {plant.grid.slots}"
            )


def setting_text(key: str, section: Mapping[str, str], environment: Mapping[str, str]) -> str:
    """A `LIGHTFOREST_*` variable wins over the config file."""
    return (environment.get(_PREFIX + key.upper()) or section.get(key, "")).strip()


def read_settings(section: Mapping[str, str], environment: Mapping[str, str]) -> Settings:
    types = {each.name: each.type for each in fields(Settings)}
    for key in section.keys() - types.keys():
        hint = "".join(f"; did you mean {near}?" for near in get_close_matches(key, types, 1))
        raise InvalidInput(f"[lightforest] has no setting {key!r}{hint}")
    given: dict[str, Any] = {}
    for key, kind in types.items():
        text = setting_text(key, section, environment)
        if not text:
            continue
        try:
            if kind is float and values.number(text, key) <= 0:
                raise ValueError(f"{key} must be above 0, not {text}")
            reader = values.flag if kind in (bool, bool | None) else values.number
            given[key] = text if kind in (str, str | Transceivers) else reader(text, key)
        except ValueError as error:
            raise InvalidInput(f"bad setting: {error}") from None
    settings = Settings(**given)
    if not settings.state:
        raise InvalidInput("this user has no home folder, so the setting `state` is needed")
    if "://" in settings.state and not settings.state.lower().startswith("etcd://"):
        raise InvalidInput("bad setting: state is a file, or etcd://HOST:2379[,HOST:2379...]/NAME")
    if settings.advertise_url and not re.fullmatch(r"https?://[!-~]+", settings.advertise_url):
        raise InvalidInput("bad setting: advertise_url must start with http:// or https://")
    find_algorithm(settings.algorithm)
    if not _is_unicast(settings.igmp_address):
        raise InvalidInput("bad setting: igmp_address must be a host's IPv4 address")
    if not (settings.token.isascii() and settings.token.isprintable()):
        raise InvalidInput("bad setting: the token must be printable ASCII")
    return settings


def unknown_variables(environment: Mapping[str, str]) -> list[str]:
    """A warning for each `LIGHTFOREST_*` variable that nothing reads. None shows a value."""
    known = [*(each.name.upper() for each in fields(Settings)), *_OTHER_VARIABLES]
    warnings = []
    for name in sorted(environment):
        if name.upper().startswith(_PREFIX) and name not in (_PREFIX + each for each in known):
            (nearest,) = get_close_matches(name.upper().removeprefix(_PREFIX), known, 1, cutoff=0)
            warnings.append(f"{name} is unknown, and ignored; did you mean {_PREFIX}{nearest}?")
    return warnings


def _is_unicast(text: str) -> bool:
    try:
        address = IPv4Address(text)
    except ValueError:
        return False
    return not (address.is_multicast or address.is_unspecified or address.is_reserved)
