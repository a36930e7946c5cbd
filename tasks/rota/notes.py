"""What a supervisor should know of an edition of the rota, in sentences."""

from collections import Counter
from collections.abc import Iterator
from datetime import timedelta

from tasks.roster.words import first_few
from tasks.rota.inputs import RotaInputs
from warehouse.connection import Row
from watchbill.rota.check import Checker
from watchbill.rota.instance import Lines, RotaInstance
from watchbill.rota.people import Post
from watchbill.week import long_date

_FAR_FROM_CONTRACT, _A_SHIFT = 0.1, 12  # a share, and hours: a gap over both is worth a note


def edition_notes(
    inputs: RotaInputs, instances: list[RotaInstance], lines: Lines, coming_weeks: list[Row]
) -> Iterator[str]:
    """Every note on an edition, from its coming shifts and its coming rows of rota_week."""
    yield from _what_was_not_used(inputs)
    yield from _what_changed_in_the_files(inputs)
    yield from _plans_end_early(inputs)
    yield from _plan_has_changed(inputs)
    yield from _shifts_were_opened(inputs, lines)
    yield from _off_their_cycle(instances, lines)
    yield from _lapses(inputs, instances, lines)
    yield from _hours_far_from_contracts(inputs, coming_weeks)


def _what_was_not_used(inputs: RotaInputs) -> Iterator[str]:
    """A note on each part of the staff files that does not count."""
    yield from inputs.files.notes
    listed, used = (
        sum(len(person.worked) for person in people)
        for people in (inputs.files.people, inputs.people)
    )
    if listed > used:
        yield (
            f"Shifts under worked that fall in the rota's own weeks, and are not used: "
            f"{listed - used:,}. Enter such a shift in the grid."
        )


def _what_changed_in_the_files(inputs: RotaInputs) -> Iterator[str]:
    """Notes on changes since the last edition that could be slips, or that need acting on."""
    for old, new in inputs.renamed_sources.items():
        yield f"[calls.{old}] is now [calls.{new}], which has taken over its published shifts."
    if renames := inputs.membership.renames:
        listed = first_few([f"{old} is now {new}" for old, new in sorted(renames.items())], "; ")
        yield f"New names, for past shifts too: {listed}."
    if inputs.cancelled_leave:
        days = Counter(name for name, _ in inputs.cancelled_leave)
        listed = first_few([f"{name}, {count}" for name, count in days.items()], "; ")
        yield f"Days of leave that are no longer in its file, and so are cancelled: {listed}."
    leavers, joiners = inputs.membership.leavers, inputs.membership.joiners
    if leavers and joiners:
        yield (
            f"Names gone from the staff list: {leavers}. New names: {joiners}. Each counts as a "
            "leaver or a joiner. To change a name, first give the person an id, and refresh."
        )


def _plans_end_early(inputs: RotaInputs) -> Iterator[str]:
    """A note for each queue with no standing schedule whose plans end before `weeks` do."""
    for queue in sorted({plan.queue for plan in inputs.planned}):
        last_day = max(plan.week for plan in inputs.planned if plan.queue == queue) + timedelta(6)
        ends_early = (last_day - inputs.first_day).days + 1 < 7 * inputs.staff.weeks
        if (
            ends_early
            and not inputs.project.settings.calls[inputs.project.source_for(queue)].standing
        ):
            yield (
                f"{queue} has plans only until {long_date(last_day)}. For a longer rota, add "
                "[standing], or raise weeks_ahead under [refresh]."
            )


def _plan_has_changed(inputs: RotaInputs) -> Iterator[str]:
    """A note if the rota's shifts differ from the plans', on days that nobody has edited."""
    edited_days = {day for days in inputs.stored.pins.values() for day in days}

    def unedited_shifts(places: Counter[Post]) -> Counter[tuple]:
        return Counter(post.shift for post in places.elements() if post.day not in edited_days)

    in_rota, in_plans = unedited_shifts(inputs.places), unedited_shifts(inputs.wanted)
    if in_rota != in_plans and not inputs.staff.cycle:  # the teams' shifts differ by design
        yield (
            "The plan has changed inside the notice, where published shifts stay. Shifts that it "
            f"no longer asks for: {(in_rota - in_plans).total()}. Shifts that the rota lacks: "
            f"{(in_plans - in_rota).total()}. `watchbill rota --restart` follows the plan at once."
        )


def _shifts_were_opened(inputs: RotaInputs, lines: Lines) -> Iterator[str]:
    """A note if anyone lost a shift on a fixed day, other than to leave, an edit or a restart."""
    opened = [
        f"{person.name} on {long_date(day)}"
        for person in inputs.people
        for day, post in sorted(inputs.stored.line_of(person.name).items())
        if day in inputs.fixed[person.name]
        and day not in lines[person.name]
        and person.obstacle(post) != "leave"
    ]
    if opened and not inputs.replaced:
        listed = first_few(opened, "; ")
        yield f"Shifts that no longer keep the rules or the staff list were opened: {listed}."


def _off_their_cycle(instances: list[RotaInstance], lines: Lines) -> Iterator[str]:
    """A note if a team's member does not work their cycle, on a day that nobody has edited."""
    first_days = []
    for instance in instances:
        for person in (person for person in instance.people if person.team):
            cycle, line = instance.cycle_line(person), lines[person.name]
            for day in sorted(set(instance.days).difference(instance.pinned.get(person.name, ()))):
                if (day in cycle and cycle[day].shift) != (day in line and line[day].shift):
                    first_days.append(f"{person.name} from {long_date(day)}")
                    break
    if first_days:
        yield (
            "These people cannot follow their cycle yet, because of the notice or a rule about "
            f"their earlier shifts: {first_few(first_days, '; ')}. `watchbill rota --restart` "
            "lifts the notice."
        )


def _lapses(inputs: RotaInputs, instances: list[RotaInstance], lines: Lines) -> Iterator[str]:
    """A note if anyone's coming shifts break a rule, as leave or a want of shifts can force."""
    lapses = [
        f"{fault.person} from {long_date(fault.day)} ({fault.rule})"
        for instance in instances
        for person in instance.people
        for fault in Checker(instance, person).faults(lines[person.name])
        if fault.day >= inputs.first_day
    ]
    if lapses:
        listed = first_few(lapses, "; ")
        yield (
            "These break a rule of [roster], because of leave, shifts already promised or too "
            f"few shifts to go round: {listed}. Edit the grid to mend them."
        )


def _hours_far_from_contracts(inputs: RotaInputs, coming_weeks: list[Row]) -> Iterator[str]:
    """Notes if the shifts' hours are far from all the contracts', or anyone is well over theirs."""
    paid, contracted = Counter[str](), Counter[str]()
    for row in coming_weeks:
        paid[row["person"]] += row["paid_hours"]
        contracted[row["person"]] += row["contract_hours"]
    posts = [post for post in inputs.published.elements() if post.day < inputs.present]
    posts += inputs.places.elements()
    needed = sum(post.paid for post in posts if post.day >= inputs.first_day) / 60
    if abs(needed - contracted.total()) > _tolerated_hours(contracted.total()):
        yield (
            f"The shifts need {needed:,.0f} paid hours; the contracts, less leave, give "
            f"{contracted.total():,.0f}."
        )
    members = {person.name for person in inputs.people if person.team}  # whose cycle decides
    well_over = [
        name
        for name in paid
        if paid[name] - contracted[name] > _tolerated_hours(contracted[name])
        and name not in members
    ]
    if well_over:
        yield (
            f"Well over their contract: {first_few(well_over, '; ')}. A column max_weekly_hours on "
            "the staff list caps that."
        )


def _tolerated_hours(contract_hours: float) -> float:
    """How far hours may be from the contract's before it is worth a note."""
    return max(_FAR_FROM_CONTRACT * contract_hours, _A_SHIFT)
