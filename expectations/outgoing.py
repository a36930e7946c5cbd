"""Gates on the way out, on the very rows that are to be published."""

from expectations.gate import FAULT, Gate, between, present


def slot_gates() -> list[Gate]:
    gates = [
        between(
            "cover_holds",
            "unexplained_deficit",
            None,
            0,
            f"Fewer are on duty than required in {{n}} of the slots ({{examples}}). {FAULT}",
            fail_above=0,
        ),
        between(
            "cover_matches_shifts",
            "miscount",
            0,
            0,
            f"on_duty is at odds with the shifts in {{n}} of the slots ({{examples}}). {FAULT}",
            fail_above=0,
        ),
    ]
    for column in ("p_delay", "p_queue", "delayed_share"):
        wrong = f"{column} is no probability in {{n}} of the slots ({{examples}}). {FAULT}"
        gates.append(present(f"{column}_present", column, wrong, fail_above=0))
        gates.append(between(f"{column}_in_range", column, 0, 1, wrong, fail_above=0))
    return gates


def break_gates() -> list[Gate]:
    return [
        between(
            "breaks_in_windows",
            "minutes_outside",
            None,
            0,
            f"{{n}} of the breaks fell outside the window ({{examples}}). {FAULT}",
            fail_above=0,
        )
    ]


def shift_gates() -> list[Gate]:
    return [
        between(
            "breaks_taken",
            "break_minutes_wanting",
            0,
            0,
            f"The breaks do not add up in {{n}} of the shifts ({{examples}}). {FAULT}",
            fail_above=0,
        )
    ]


def summary_gates(note: str | None) -> list[Gate]:
    return [
        between(
            "no_shortfall",
            "shortfall_hours",
            None,
            0,
            "The plan is short of the requirement by {examples} hours: see deficit in "
            f"schedule_slot. {note or ''}".strip(),
        ),
        between(
            "standard_met",
            "standard_missed",
            None,
            0,
            "The plan is predicted to miss the service standard: see plan_service.",
        ),
        between(
            "worst_slot_held",
            "over_worst_slot",
            None,
            1e-9,
            "The chance of delay in some slots is above worst_slot: see p_delay in schedule_slot.",
        ),
        between(
            "evaluation_settled",
            "evaluation_error",
            None,
            1e-4,
            "The plan is so near overload that its queue does not settle. Real waits may be longer "
            "than predicted.",
        ),
    ]
