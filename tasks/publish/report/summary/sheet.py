"""Puts the first page together, and keeps it to one printed sheet."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from textwrap import shorten

from tasks.publish.marts import Marts
from tasks.publish.report.chart import Block
from tasks.publish.report.summary.decisions import decisions_of
from tasks.publish.report.summary.depot import depot_cards, depot_table
from tasks.publish.report.summary.parts import Card, Item, clipped
from tasks.publish.report.summary.people import people_cards, people_tables
from tasks.publish.report.summary.service import service_cards, service_table
from tasks.publish.report.tabs import TabSection
from warehouse.connection import Row
from watchbill.week import long_date

WARNINGS_TAB = "quality"
_MOST_WARNINGS, _MOST_DECISIONS = 4, 5
_LONGEST_ITEM = 230  # characters, which with a name are about two printed lines


@dataclass(frozen=True)
class Sheet:
    """The first page. It shows the first few warnings and decisions, and a tab has them all."""

    when: str
    cards: list[Card]
    tables: list[Block]
    warnings: list[Item]
    decisions: list[Item]

    @property
    def first_warnings(self) -> list[Item]:
        """The warnings that fit the page."""
        return _shortened(self.warnings[:_MOST_WARNINGS])

    @property
    def first_decisions(self) -> list[Item]:
        """The decisions that fit the page."""
        return _shortened(self.decisions[:_MOST_DECISIONS])


def sheet_of(marts: Marts, subjects: Sequence[TabSection]) -> Sheet:
    """The first page for these marts. `subjects` has their alarms."""
    queues = [week for week in marts.queues if week.has_calls]
    teams = [week for week in marts.queues if week.has_shifts]
    cards = [*service_cards(queues), *people_cards(teams)]
    if not cards and len(marts.fleets) == 1:
        cards = depot_cards(marts.fleets[0])
    tables = [service_table(marts.queues)] if queues else []
    tables += people_tables(teams)
    if marts.fleets:
        tables.append(depot_table(marts.fleets))
    return Sheet(_when(marts), cards, tables, _warnings(marts, subjects), decisions_of(marts))


def _when(marts: Marts) -> str:
    """The week that the page is about. Queues whose logs end at different times have their own."""
    starts = sorted({week.start for week in marts.queues})
    if len(starts) > 1:
        return f"Each queue's own week, from {long_date(starts[0])} to {long_date(starts[-1])}"
    return f"Week of {starts[0]:%A} {long_date(starts[0])}" if starts else ""


def _warnings(marts: Marts, subjects: Sequence[TabSection]) -> list[Item]:
    """First what makes a plan out of date, then what is wrong with a plan, then other checks."""
    warnings = []
    if marts.run["status"] == "failed":
        text = f"The last run failed, so a plan may be out of date. {marts.run['message']}"
        warnings.append(Item("", text, WARNINGS_TAB))
    warnings += _problems([row for row in marts.problems if _is_urgent(row)])
    by_tab = defaultdict(list)
    for subject in subjects:
        answer, tab = subject.answer, subject.home.anchor
        by_tab[tab].append([Item(answer.name, alarm, tab) for alarm in answer.alarms])
    # So that neither one queue nor the queues together crowd out the rota and the fleets.
    warnings += _in_turn(map(_in_turn, by_tab.values()))
    return warnings + _problems([row for row in marts.problems if not _is_urgent(row)])


def _in_turn(lists: Iterable[list[Item]]) -> list[Item]:
    """The first item of each list, then the second of each, and so on."""
    return [item for turn in zip_longest(*lists) for item in turn if item]


def _is_urgent(problem: Row) -> bool:
    return bool(problem["status"] == "failed" or problem["check_name"] == "logs_fresh")


def _problems(rows: Sequence[Row]) -> list[Item]:
    """A warning for each check that did not pass, with one message and a count of the rest."""
    by_check = defaultdict(list)
    for row in rows:
        by_check[row["status"], row["check_name"]].append(row)
    items = []
    for first, *others in by_check.values():
        more = first["times"] - 1 + sum(row["times"] for row in others)
        text = first["message"] + (f" ({more} more like it)" if more else "")
        items.append(Item(first["queue"] or "", text, WARNINGS_TAB))
    return items


def _shortened(items: Sequence[Item]) -> list[Item]:
    """The items with long texts cut between two words, so that no figure is cut in two."""
    return [
        Item(
            clipped(item.about),
            shorten(item.text, _LONGEST_ITEM, placeholder=" …", break_on_hyphens=False),
            item.tab,
        )
        for item in items
    ]
