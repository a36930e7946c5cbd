"""The settings that say how a source's rows are read, and what a change to them means."""

import hashlib
import json
from collections.abc import Iterable
from contextlib import suppress
from itertools import product
from typing import Any

from tasks.ingest.files import COLUMN_SETTINGS, columns_of
from tasks.ingest.timestamps import ORDERS, Order, order_in
from tasks.project import Project
from tasks.store.fingerprint import fingerprint
from watchbill.errors import InputError
from watchbill.settings import CallSource, Fleet
from watchbill.settings.calls import Reading
from watchbill.zones import RULES_EDITION

SourceMapping = dict[str, Any]

# Not settings, but named among them when they differ.
ZONE_RULES, UNKNOWN = "the time zone's rules", "an unknown setting"

CLOCK = {
    *("arrived", "first_hour", "date", "time_format", "times_in_utc", "timezone", "failed"),
    UNKNOWN,
}
FILTER = {
    "where",
    "where_not",
    "outbound",
    "keep_outbound",
    "only_units",
    "arrives",
    "starts",
    "ends",
    UNKNOWN,
}
LENGTH = {
    *("started", "ended", "duration", "duration_unit", "wrap_up", "waited", "subtract_waited"),
    *("max_duration", "abandoned", "repaired", "decimal_mark", ZONE_RULES, UNKNOWN),
    *("minutes_as_hours", "duration_per", "fold", "all_clear", "backlog"),
}
_LABELS = {
    "id",
    "type",
    "priority",
    "on_scene",
    "on_scene_unit",
    "overflow",
    "latitude",
    "longitude",
    "station",
}
# A row that was read without these is still the same call, in the same queue, for as long.
_MINOR = {*_LABELS, "sheet", "max_duration", "backlog", "fleet_size", ZONE_RULES}
# Not service_time: no stored row depends on it. A switch to it shows as a change of the others.
# Nor agent, which is never stored.
_SETTINGS = {
    *COLUMN_SETTINGS,
    *Reading.model_fields,
    *("date_format", "time_format", "duration_unit", "max_duration", "interval", "subtract_waited"),
    *(
        "first_hour",
        "on_scene_unit",
        "fold",
        "keep_outbound",
        "only_units",
        "minutes_as_hours",
        "blank_count_is_zero",
        "backlog",
    ),
} - {"old_rows", "agent"}


def mapping_of(project: Project, name: str) -> SourceMapping:
    """The source's mapping: its settings that affect how rows are read, without defaults."""
    source = project.sources[name]
    no_column = {key for key in ("fleet_size", "site") if not columns_of(source, key)}
    given = source.model_dump(mode="json", include=_SETTINGS - no_column, exclude_defaults=True)
    if given.get("fold") == "none":  # it only answers a doubt
        del given["fold"]
    return given | {"timezone": project.timezone}


def reading_of(project: Project, name: str, order: Order | None) -> str:
    """A fingerprint of how a file with this order of day and month is read.

    When it changes, the file is loaded again. For a database, that means all its rows.
    """
    source = project.sources[name]
    how = (mapping_of(project, name), "duration_unit" in source.model_fields_set, RULES_EDITION)
    if source.database:  # its order may differ from one extract to the next
        # Another user, like another password, reads the same rows.
        return fingerprint(*how, source.database.rpartition("@")[2], source.table, source.query)
    return fingerprint(*how, order)


def is_timed(mapping: SourceMapping | None) -> bool:
    """Whether a finished row has a length under this mapping. True if the mapping is unknown."""
    # Only a log of calls has `arrived`.
    return not mapping or "arrived" not in mapping or bool({"ended", "duration"} & mapping.keys())


def changes(old: SourceMapping | None, new: SourceMapping | None) -> set[str]:
    """The settings in which two mappings differ, or UNKNOWN if either is missing.

    `date_format` counts only if the two give different orders of day and month. Then so does
    `date`, as the rows' days may have moved.
    """
    if old is None or new is None:
        return {UNKNOWN}
    found = {key for key in old.keys() | new.keys() if old.get(key) != new.get(key)}
    orders = {order_in(mapping.get("date_format", "")) for mapping in (old, new)} - {None}
    return found | {"date_format", "date"} if len(orders) > 1 else found - {"date_format"}


def not_followed(old: SourceMapping | None, new: SourceMapping) -> set[str]:
    """The settings changed from `old` to `new` that stored rows must be read again to follow."""
    dropped = {key for key in (*_LABELS, "split_by", "fleet_size") if key not in new}
    # These are added when a later file needs them. The earlier ones were read without a doubt.
    added = {
        key
        for key in ("encoding", "decimal_mark", "blank_count_is_zero", "header_rows")
        if old and key not in old
    }
    found = changes(old, new) - dropped - added
    return found - {"date"} if old and old.get("date") == new.get("date") else found


def are_minor(keys: set[str], source: CallSource | Fleet) -> bool:
    """Whether rows read before a change of these settings are still fit to plan from."""
    planned_by = set()
    if isinstance(source, CallSource):
        planned_by |= {"priority"} if source.service.priorities else set()
        planned_by |= {"type", "priority"} if source.workload.resolution else set()
    return keys <= _MINOR - planned_by


def first_format_mappings(
    project: Project, name: str, texts: Iterable[str], versions: list[str]
) -> dict[str, SourceMapping]:
    """Format 1 kept only a digest of a file's mapping. These are those of the settings given."""
    found = {}
    for text in texts:
        with suppress(InputError, KeyError):  # the source may not have been there yet
            then = project.under(text)
            given = then.sources[name].model_dump(include=_SETTINGS, exclude_unset=True)
            for version, order in product(versions, (None, *ORDERS)):
                read = json.dumps(
                    [version, given, then.timezone, order], default=str, sort_keys=True
                )
                found[hashlib.sha256(read.encode()).hexdigest()] = mapping_of(then, name)
    return found
