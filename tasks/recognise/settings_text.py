"""Writes drafts as a commented watchbill.toml."""

import re
import textwrap
from collections.abc import Mapping
from typing import Any

from tasks.recognise.draft import Draft

_ORDER = (
    *("files", "sheet", "date", "date_format", "time_format", "arrived", "started", "on_scene"),
    *("ended", "duration", "duration_unit", "site", "asset", "failed", "repaired", "age"),
)
_FOR_CALLS = """
# The standard and the shifts below are the defaults. Remove the # from a line to change it.
[service]
# delayed_share = 0.10     # at most this share of calls waits longer than `within`
# within = "0s"

[shifts]
# lengths = ["8h"]
# starts = "1h"            # every hour; or ["00:00", "08:00", "16:00"]
# breaks = [{ length = "30m", earliest = "3h", latest = "4h30m" }]
# A short shift can go without: give the break for_lengths = ["8h"].
"""
_FOR_FAILURES = """
# To size a repair depot and its spares, remove the # from these lines and give your own figures.
# [failures.{name}.depot]
# repair_time = "8h"       # hands-on work for one repair
# hours_per_week = 40      # that one repairer works
# transit = "1d"           # from a site to the depot"""


def settings_text(zone: str | None, drafts: Mapping[str, Draft]) -> str:
    lines = _comment(
        "Written by `watchbill init`. Read why each column was chosen, correct any that is wrong, "
        "and see the effect with `watchbill check`."
    )
    lines += [f"timezone = {toml(zone)}"] if zone else []
    for name, draft in drafts.items():
        lines += ["", f"[{draft.kind}.{_key(name)}]"]
        for caution in draft.cautions:
            lines += _comment(f"CHECK: {caution}")
        for setting in in_order(draft):
            value, why = draft.chosen[setting]
            lines += ["", *_comment(why), f"{_key(setting)} = {toml(value)}"]
        for setting, (value, why) in draft.offered.items():
            if setting not in draft.chosen:
                lines += ["", *_comment(why), f"# {setting} = {toml(value)}"]
        if draft.kind == "failures":
            lines.append(_FOR_FAILURES.format(name=_key(name)))
    has_calls = any(draft.kind == "calls" for draft in drafts.values())
    return "\n".join(lines) + "\n" + _FOR_CALLS * has_calls


def in_order(draft: Draft) -> list[str]:
    chosen = [setting for setting, choice in draft.chosen.items() if choice.value != ""]
    return sorted(chosen, key=lambda own: _ORDER.index(own) if own in _ORDER else len(_ORDER))


def toml(value: Any) -> str:
    """On one line, so that a # before it switches all of it off."""
    if isinstance(value, str):
        return '"' + "".join(map(_escaped, value)) + '"'
    if isinstance(value, list):
        return "[" + ", ".join(map(toml, value)) + "]"
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_key(k)} = {toml(v)}" for k, v in value.items()) + " }"
    return str(value).lower() if isinstance(value, bool) else str(value)


def _escaped(char: str) -> str:
    if char in '"\\':
        return "\\" + char
    return char if char.isprintable() else f"\\U{ord(char):08X}"


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else toml(name)


def _comment(text: str) -> list[str]:
    text = "".join(char if char.isprintable() else " " for char in text)
    return [f"# {line}" for line in textwrap.wrap(text, 98, break_on_hyphens=False)]
