"""The first reading of a log, from its columns' names and values.

It need not be right, as `weigh.py` tests it. Where it has no favourite, it raises OpenChoice.
"""

from tasks.ingest.numbers import Marks, UndecidedMark, parse_numbers
from tasks.setup.columns import DAY_S, Column, is_bunched
from tasks.setup.draft import MODELS, Draft, Proposal, Settings
from tasks.setup.guess.calls import guess_calls
from tasks.setup.guess.failures import guess_failures
from tasks.setup.guess.kind import kind_of_log
from tasks.setup.sample import LogSample

GIVEN = "You set it."


def guess(sample: LogSample, given: Settings) -> Draft:
    """A draft with the given settings, and a guess at the others."""
    draft = Draft(sample, given, _without_load_stamps(sample))
    draft.kind = given.get("kind") or kind_of_log(draft)
    for setting, value in given.items():
        if setting in MODELS[draft.kind].model_fields:
            draft.choose(setting, value, GIVEN)
        elif setting != "kind":
            draft.cautions.append(
                f"--set {setting} is not a setting of {draft.kind}, and is left out."
            )
    if draft.kind == "calls":
        guess_calls(draft)
    else:
        guess_failures(draft)
    _settle_decimal_mark(draft)
    return draft


def _without_load_stamps(sample: LogSample) -> list[Column]:
    """The columns, without any that only say when a job loaded or exported the rows."""
    timed = [column for column in sample.columns if column.kind in ("stamp", "date", "clock")]
    loads = [
        column
        for column in timed
        if column.kind != "clock"
        and is_bunched(column.seconds)
        and (column.seconds // DAY_S).drop_nulls().n_unique() == 1
    ]
    if all(column in loads or column.kind == "clock" for column in timed):
        return list(sample.columns)  # a log of one day has one date, and needs it
    return [column for column in sample.columns if column not in loads]


def _settle_decimal_mark(draft: Draft) -> None:
    """Leaves decimal_mark open if a column in use has numbers such as 1,234 that fit either."""
    for column in filter(None, map(draft.column, ("duration", "waited", "count", "age"))):
        try:
            parse_numbers(column.cells, Marks(semicolons=draft.sample.semicolons))
        except UndecidedMark:
            example = column.cells.filter(column.cells.str.contains("[.,]"))[0]
            proposals = [
                Proposal(f"numbers are written like {like}", {"decimal_mark": mark})
                for mark, like in ((".", "1,234.5"), (",", "1.234,5"))
            ]
            question = f'What is the decimal mark, given {example} in "{column.name}"?'
            draft.leave_open("decimal_mark", question, proposals)
