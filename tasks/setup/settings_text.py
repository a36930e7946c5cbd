"""Writes drafts as a commented watchbill.toml."""

import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import tomlkit
from tomlkit.items import Item

from tasks.setup.draft import Choice, Draft
from watchbill.errors import printable

_ORDER = (
    *("files", "database", "table", "query", "look_back", "sheet", "header_rows", "fold"),
    *("date", "date_format", "time_format", "arrived", "first_hour"),
    *("started", "on_scene", "on_scene_unit", "ended", "duration", "duration_unit", "service_time"),
    *("site", "asset", "failed", "repaired", "age"),
)
_HEADING = (
    "Written by `watchbill init`. Read why each column was chosen, correct any that is wrong, "
    "and see the effect with `watchbill check`."
)
_FILL_IN = (
    "FILL IN: the log does not say how long calls took. Remove the # below, and give the mean time "
    'that a call keeps a server busy, wrap-up included, written like "90s", "6m" or "1h15m". The '
    "staff needed rise and fall with it."
)
_SERVICE = """
# The lines below that begin with # show the defaults. Remove the # from a line to change it.
[service]
# delayed_share = 0.10     # at most this share of calls waits longer than `within`
"""
_SHIFTS = """\
# lengths = ["8h"]
# starts = "1h"            # every hour; or ["00:00", "08:00", "16:00"]
# breaks = [{ length = "30m", earliest = "3h", latest = "4h30m" }]
# A short shift can go without: give the break for_lengths = ["8h"].
"""
_MEASURED = """
# The log has times on scene. To plan for the time from call to scene, and not only the wait for a
# free unit, remove the # from these two lines, and give your own standard's time.
# travel = "measured"
# within = "10m"
"""
_GROUPS = """
# Groups of agents, from who answered what. A call goes to the first that takes it and has someone
# free. To plan for them, remove the # from split_by above, and from the lines below.

"""
STANDING = """
# Keeps one weekly schedule from refresh to refresh, and adds extra shifts where a week needs them.
# While you are trying settings, `watchbill standing --restart` replaces it at once.
[standing]
"""
OUTLOOK = """
# Forecasts calls, paid hours and people for the year ahead. Remove the section to go without.
[outlook]
"""
_STATIONS = """
# The log has places. To place units and to try new stations, remove the # from these two lines, and
# set within under [service]. The file has a row a station: name, latitude, longitude.
# [stations]
# files = "stations.csv"
"""
_FOR_FAILURES = """
# To size a repair depot and its spares, remove the # from these lines and give your own figures.
# [failures.{name}.depot]
# repair_time = "8h"       # hands-on work for one repair
# hours_per_week = 40      # that one repairer works
# transit = "1d"           # from a site to the depot"""


def settings_text(zone: str | None, drafts: Mapping[str, Draft], groups: Sequence[str] = ()) -> str:
    """The whole file. `groups` are lines of [skills], which are written as comments."""
    head = tomlkit.document()
    _comment(head, _HEADING, gap=False)
    head.update({"timezone": zone} if zone else {})
    texts = [head.as_string()]
    of_calls = [draft for draft in drafts.values() if draft.kind == "calls"]
    for name, draft in drafts.items():
        section = tomlkit.table()
        for caution in draft.cautions:
            _comment(section, f"CHECK: {caution}", gap=False)
        for setting in _in_order(draft):
            _comment(section, draft.chosen[setting].why)
            section.add(setting, _item(draft.settings[setting]))
        if draft.lacks_service_time:
            _comment(section, _FILL_IN)
            section.add(tomlkit.comment('service_time = "?"'))
        for setting, (value, why) in draft.offered.items():
            if setting not in draft.chosen:
                _comment(section, why)
                section.add(tomlkit.comment(f"{setting} = {toml(value)}"))
        if draft.unused:
            _comment(section, f"Columns that are not used: {', '.join(draft.unused)}.")
        texts.append("\n" + tomlkit.dumps({draft.kind: {name: section}}))
        if draft.kind == "failures":
            texts.append(_FOR_FAILURES.format(name=tomlkit.key(name).as_string()) + "\n")
        elif len(of_calls) > 1:
            source = f"calls.{tomlkit.key(name).as_string()}"
            if draft.opening_hours:
                texts.append(f"\n[{source}.shifts]\n{_open(draft)}")
            if draft.value("on_scene"):
                texts.append(f"\n[{source}.service]{_MEASURED}")
    if groups:
        texts += [_GROUPS, *(f"# {line}\n" for line in groups)]
    if of_calls:
        texts += [_shared_sections(of_calls), STANDING, OUTLOOK]
    if any(draft.value("latitude") for draft in of_calls):
        texts.append(_STATIONS)
    return "".join(texts)


def _shared_sections(of_calls: list[Draft]) -> str:
    """[service] and [shifts]. What a lone source shows of them is written here too."""
    within, hours = '# within = "0s"\n', ""
    if len(of_calls) == 1:
        hours = _open(of_calls[0])
        if of_calls[0].value("on_scene"):
            within = _MEASURED
    return f"{_SERVICE}{within}\n[shifts]\n{hours}{_SHIFTS}"


def _open(draft: Draft) -> str:
    if not draft.opening_hours:
        return ""
    return f"# {draft.opening_hours.why}\nopen = {toml(draft.opening_hours.value)}\n"


def written(draft: Draft) -> dict[str, Choice]:
    """Every setting that the file gives for this source."""
    hours = {"shifts.open": draft.opening_hours} if draft.opening_hours else {}
    choices = {
        setting: Choice(draft.settings[setting], draft.chosen[setting].why)
        for setting in _in_order(draft)
    }
    return choices | hours


def _in_order(draft: Draft) -> list[str]:
    first = [setting for setting in _ORDER if setting in draft.settings]
    return first + [setting for setting in draft.settings if setting not in _ORDER]


def toml(value: Any) -> str:
    """The value as TOML on one line, so that a # before it switches all of it off."""
    return _item(value).as_string()


def _item(value: Any) -> Item:
    if value and isinstance(value, dict):  # spaced inside the braces, as the manual writes it
        pairs = (f"{tomlkit.key(key).as_string()} = {toml(item)}" for key, item in value.items())
        return tomlkit.value(f"{{ {', '.join(pairs)} }}")
    if value == {}:
        return tomlkit.inline_table()
    if isinstance(value, list) and any(isinstance(item, dict) for item in value):
        return tomlkit.value(f"[{', '.join(map(toml, value))}]")
    return tomlkit.item(value)


def _comment(into: Any, text: str, gap: bool = True) -> None:
    text = printable(text)
    if gap:
        into.add(tomlkit.nl())
    for line in textwrap.wrap(text, 98, break_on_hyphens=False):
        into.add(tomlkit.comment(line))
