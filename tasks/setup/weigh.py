"""Weighs the readings of a log, and goes on only when one stands, or those that stand agree."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice

from tasks.setup.draft import NONE, Choice, OpenChoice, Proposal, Settings, in_words
from tasks.setup.guess import guess
from tasks.setup.objections import Objection, objections_to
from tasks.setup.proposals import cures_for, rivals_of
from tasks.setup.question import Ask, Question, Reply, as_flags
from tasks.setup.reading import LogReading
from tasks.setup.sample import LogSample
from watchbill.errors import InputError

ANSWERED = "You chose it."
_MOST_OPTIONS = 16  # beyond so many, a question settles one thing at a time
_MOST_FOLLOW_UPS = 8


@dataclass(frozen=True, eq=False)
class Option:
    """A whole reading, and the proposal that leads to it."""

    proposal: Proposal
    reading: LogReading

    @cached_property
    def objections(self) -> list[Objection]:
        """The objections about the proposed settings. Any others are weighed in their turn."""
        settings = self.proposal.settings.keys()
        return [found for found in objections_to(self.reading) if settings & set(found.about)]

    @property
    def stands(self) -> bool:
        return not any(objection.is_certain for objection in self.objections)


def question_of(text: str, options: Sequence[Option]) -> Question:
    """The question, with each option in the user's words: its totals, and any doubt about it."""
    first = options[0].reading
    hours_differ = not all(first.totals.has_the_hours_of(o.reading.totals) for o in options)
    answers = []
    for option in options:
        said = [f"If {option.proposal.says}: {option.reading.totals.in_words(hours_differ)}."]
        for objection in objections_to(option.reading):
            if objection.is_certain or objection in option.objections:
                said.append(f"But {objection.says}.")
        answers.append(Reply(" ".join(said), option.proposal))
    if not (sample := first.draft.sample).is_whole:
        text += f" The totals are of only {sample.rows:,} of the rows."
    return Question(text, answers)


def weigh(sample: LogSample, given: Settings, ask: Ask) -> LogReading:
    """The reading that stands. Raises InputError if none does."""
    decided: dict[str, Choice] = {}
    while True:  # each round decides a setting, so it ends
        settings = {**given, **{setting: choice.value for setting, choice in decided.items()}}
        try:
            reading = read(sample, settings)
        except OpenChoice as choice:
            decided |= _settle_choice(sample, settings, choice, ask)
            continue
        if change := _meet_objections(reading, ask) or _meet_rivals(reading, ask):
            decided |= change
            continue
        draft = reading.draft
        draft.chosen |= {setting: decided[setting] for setting in decided.keys() & draft.chosen}
        draft.cautions += [sentence(found.says) for found in objections_to(reading)]
        return reading


def read(sample: LogSample, settings: Settings) -> LogReading:
    """The reading that `init` would begin with, if these settings were given with --set."""
    reading = LogReading.of(guess(sample, settings))
    _ = reading.totals  # so that a reading whose rows cannot be read fails here
    return reading


def options_from(sample: LogSample, settings: Settings, proposal: Proposal) -> Iterator[Option]:
    """The readings that a proposal leads to: several if it leaves more open, none if it fails."""
    try:
        with suppress(InputError):
            yield Option(proposal, read(sample, {**settings, **proposal.settings}))
    except OpenChoice as choice:
        for more in choice.proposals:
            both = Proposal(
                f"{proposal.says}, and {more.says}", {**proposal.settings, **more.settings}
            )
            yield from options_from(sample, settings, both)


def _standing(sample: LogSample, settings: Settings, proposals: Sequence[Proposal]) -> list[Option]:
    """The options that the proposals lead to, without those that are certainly wrong."""
    by_proposal = []
    for proposal in proposals:
        options = islice(options_from(sample, settings, proposal), _MOST_FOLLOW_UPS)
        by_proposal.append((proposal, [option for option in options if option.stands]))
    if sum(len(options) for _, options in by_proposal) <= _MOST_OPTIONS:
        return [option for _, options in by_proposal for option in options]
    return [replace(options[0], proposal=first) for first, options in by_proposal if options]


def _distinct(options: Sequence[Option]) -> list[Option]:
    """Of options whose totals agree, the first."""
    found: list[Option] = []
    for option in options:
        if not any(option.reading.totals.agrees_with(other.reading.totals) for other in found):
            found.append(option)
    return found


def _settle_choice(
    sample: LogSample, settings: Settings, choice: OpenChoice, ask: Ask
) -> dict[str, Choice]:
    """Decides what the first guess left open."""
    options = _distinct(_standing(sample, settings, choice.proposals))
    if not options:  # the next round says what is wrong with the first
        return _decided(choice.proposals[0], "No reading passes every test.")
    # It is no use asking how to read a log that is wrong whatever the answer.
    faults = [
        {found.test for found in objections_to(o.reading) if found.is_certain} for o in options
    ]
    is_beside_the_point = set.intersection(*faults) and choice.proposals[0].setting != "kind"
    if is_beside_the_point and (change := _meet_objections(options[0].reading, ask)):
        return change
    # That a log cannot be read as calls does not make it one of failures.
    if len(options) == 1 and not options[0].objections and options[0].proposal.setting != "kind":
        return _decided(
            options[0].proposal, "No other plausible reading of the log gives different totals."
        )
    return _decided(ask(question_of(choice.question, options)), ANSWERED)


def _meet_objections(reading: LogReading, ask: Ask) -> dict[str, Choice]:
    """The settings that cure the first objection. Empty if the reading can stay as it is."""
    draft = reading.draft
    for objection in objections_to(reading):
        if draft.given.keys() & set(objection.about):
            continue
        cures = [
            option
            for option in _standing(draft.sample, draft.given, cures_for(reading, objection))
            if objection.is_met_by(objections_to(option.reading))
        ]
        text = f"{sentence(objection.says)} How is it to be read?"
        if not objection.is_certain:
            if change := _ask_if_they_differ(reading, cures, text, ask):
                return change
        elif not cures:
            as_it_is = as_flags(_as_it_is(reading, objection.about[:1]).settings)
            raise InputError(
                f"{sentence(objection.says)} {objection.cure} To read it that way anyway, add "
                f"{as_it_is}."
            )
        elif len(cures := _distinct(cures)) == 1 and not cures[0].objections:
            cure = cures[0].proposal
            return _decided(cure, f"{sentence(cure.says)} Read otherwise, {objection.says}.")
        else:
            return _decided(ask(question_of(text, cures)), ANSWERED)
    return {}


def _meet_rivals(reading: LogReading, ask: Ask) -> dict[str, Choice]:
    """The user's answer, if another likely use of a column stands and moves a total."""
    draft = reading.draft
    known = {objection.test for objection in objections_to(reading)}
    for question, proposals in rivals_of(reading):
        rivals = [
            option
            for option in _standing(draft.sample, draft.given, proposals)
            if all(objection.test in known for objection in option.objections)
        ]
        if change := _ask_if_they_differ(reading, rivals, question, ask):
            return change
    return {}


def _ask_if_they_differ(
    reading: LogReading, others: list[Option], text: str, ask: Ask
) -> dict[str, Choice]:
    """The user's choice between the reading and the `others`. Empty if all their totals agree."""
    if not others:
        return {}
    at_stake = list(dict.fromkeys(option.proposal.setting for option in others))
    first = Option(_as_it_is(reading, at_stake), reading)
    options = _distinct([*others, first] if first.objections else [first, *others])
    if len(options) == 1:
        return {}
    # Each answer settles all that is at stake, or the same question would come again.
    whole = []
    for option in options:
        says, settings = option.proposal
        rest = [setting for setting in at_stake if setting not in settings]
        settings = {**settings, **_as_it_is(option.reading, rest).settings}
        whole.append(Option(Proposal(says, settings), option.reading))
    return _decided(ask(question_of(text, whole)), ANSWERED)


def _as_it_is(reading: LogReading, settings: Sequence[str]) -> Proposal:
    """The proposal to keep these settings as the reading has them."""
    values = {setting: reading.draft.value(setting) or NONE for setting in settings}
    # Of the settings at stake, one that has a value says most.
    telling = max(values.items(), key=lambda item: bool(item[1]), default=("", NONE))
    return Proposal(in_words(*telling), values)


def _decided(proposal: Proposal, why: str) -> dict[str, Choice]:
    return {setting: Choice(value, why) for setting, value in proposal.settings.items()}


def sentence(clause: str) -> str:
    """The clause with a capital and a full stop."""
    return f"{clause[0].upper()}{clause[1:]}."
