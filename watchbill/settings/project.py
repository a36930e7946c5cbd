"""The whole of watchbill.toml."""

import tomllib
from collections.abc import Mapping
from copy import deepcopy
from typing import Any

from pydantic import Field, ValidationError, field_validator, model_validator

from watchbill.errors import InputError, SettingsError, suggest
from watchbill.settings.calls import CallSource, Planning
from watchbill.settings.crew import roles_of
from watchbill.settings.failures import Fleet
from watchbill.settings.money import check_money
from watchbill.settings.operations import Publish, Refresh
from watchbill.settings.problems import settings_error
from watchbill.settings.skills import Skills, check_routable, check_skills, lead_source
from watchbill.settings.staff import Staff
from watchbill.settings.stations import Stations, check_stations, with_measured_travel
from watchbill.settings.values import Weekday
from watchbill.zones import zone_names


class Settings(Planning):
    """A project's settings. Each source holds the shared sections with its own changes applied."""

    timezone: str | None = Field(
        None, description='Where the calls happen, such as "Europe/Dublin". Needed with calls.'
    )
    week_starts: Weekday = Field("Monday", description="First day of a planned week.")
    calls: dict[str, CallSource] = Field(
        {}, description="One section for each source of calls: [calls.NAME]."
    )
    failures: dict[str, Fleet] = Field(
        {}, description="One section for each fleet: [failures.NAME]."
    )
    skills: Skills | None = None
    stations: Stations | None = None
    staff: Staff | None = None
    refresh: Refresh = Refresh()
    publish: Publish = Publish()

    @model_validator(mode="before")
    @classmethod
    def _inherit(cls, given: Any) -> Any:
        """Copy the shared sections into each source of the raw settings. A source's own keys win.

        Values of the wrong type are left as they are, for Pydantic to refuse.
        """
        given = deepcopy(given)
        for kind, sections in (("calls", Planning.model_fields), ("failures", ["quality"])):
            sources = given.get(kind) if isinstance(given, dict) else None
            for source in sources.values() if isinstance(sources, dict) else ():
                for name in sections if isinstance(source, dict) else ():
                    if name not in given and Planning.model_fields[name].default is None:
                        continue  # an empty [roster], say, would switch that stage on
                    shared, of_source = given.get(name, {}), source.get(name, {})
                    if isinstance(shared, dict) and isinstance(of_source, dict):
                        source[name] = shared | of_source
                if kind == "calls" and "stations" in given and isinstance(source, dict):
                    with_measured_travel(source)
        return given

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, zone: str | None) -> str | None:
        """Accept a time zone's name, or refuse it with the nearest one, as for a bare city."""
        zones = zone_names()
        if zone is None or zone in zones:
            return zone
        cities = [name for name in zones if name.lower().endswith(f"/{zone.lower()}")]
        example = 'Use a name such as "Europe/Dublin" or "America/Chicago".'
        hint = suggest(min(cities, default=zone), zones, otherwise=example)
        raise InputError(f'"{zone}" is not a time zone. {hint}')

    @model_validator(mode="after")
    def _sources_fit(self) -> "Settings":
        if self.calls and not self.timezone:
            raise InputError(
                'timezone is missing. Add a line such as timezone = "Europe/Dublin" at the top, '
                "above every [section]."
            )
        if self.staff and not self.calls:
            raise InputError(
                "[staff] needs shifts to fill. Add a [calls.NAME] section, or remove it."
            )
        check_stations(self.stations, self.calls, bool(self.skills))
        if self.skills:
            check_skills(self.skills, self.calls)
            if both := {group.name for group in self.skills.groups} & self.failures.keys():
                raise InputError(f'"{min(both)}" names both a group and failures. Rename one.')
        for name, source in self.calls.items():
            if source.backlog:
                check_routable(name, source, "backlog")
        if both := self.calls.keys() & self.failures.keys():
            raise InputError(f'"{min(both)}" names both calls and failures. Rename one.')
        for name in (*self.calls, *self.failures):
            if "/" in name or not name.strip():
                raise InputError(
                    f'"{name}" cannot name a source: "/" marks the queues of split_by, and a name '
                    "cannot be blank. Rename it."
                )
        _check_pay(self)
        return self


def _check_pay(settings: Settings) -> None:
    """Checks [money] against everyone who is paid: each source or group, its roles, and fleets."""
    paid = dict(settings.calls)
    if settings.skills:
        lead = settings.calls[lead_source(settings.calls)]
        paid = {group.name: lead for group in settings.skills.groups}
    money = {name: source.money for name, source in paid.items() if source.money}
    roles: dict[str, list[str | None]] = {}
    for name, source in paid.items():
        roles[name] = [*roles_of(source.crew)] if source.crew else []
        if not (source.crew and source.crew.seats):
            roles[name].append(None)  # whoever takes the calls
    if settings.money:
        money |= dict.fromkeys(settings.failures, settings.money)
        roles |= {name: [None] for name in settings.failures}
    check_money(money, roles)


def parse_settings(text: str, changes: Mapping[str, Any] | None = None) -> Settings:
    """Read the text of watchbill.toml.

    `changes` maps keys such as "service.within" to values that replace the file's, in every source.
    """
    try:
        given = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise SettingsError(
            f"watchbill.toml is not valid TOML: {error}. Text needs quotes, and a path with "
            "backslashes needs 'single quotes'."
        ) from None
    if changes:
        parse_settings(text)  # the file's own faults come first
    for key, value in (changes or {}).items():
        section, _, name = key.partition(".")
        if section not in Planning.model_fields:
            raise InputError(
                f'"{key}" cannot be changed here. {suggest(section, Planning.model_fields)}'
            )
        for table in (given, *given.get("calls", {}).values()):
            table.setdefault(section, {})[name] = value
    try:
        return Settings.model_validate(given)
    except ValidationError as error:
        place = "the changed settings" if changes else "watchbill.toml"
        raise settings_error(error, Settings, place) from None
