"""The tables of a rotating roster."""

from warehouse.tables.declaration import Table

ROSTER_TABLES = [
    Table(
        "roster_line",
        "One row per line and day of the recommended plan's rotating roster. After the last "
        "line, a person goes back to line 1.",
        "line, day",
        """
        line         INTEGER  From 1. A person moves down a line each week.
        weekday      VARCHAR  Such as "Monday".
        day          DATE     Its date in the planned week.
        shift_start  LOCAL    Start of the shift; null on a day when none starts.
        shift_end    LOCAL    Its end; null likewise.
        paid_hours   DOUBLE   Its length less unpaid breaks; 0 on a day when none starts.
        continues    BOOLEAN  True if no shift starts, but a shift of over 25 hours goes on from \
            the day before.
        person       VARCHAR  Who works the line in the planned week; null without names.
        """,
    ),
    Table(
        "roster_summary",
        "The rotating roster of the recommended plan. Where there is none, the note says why.",
        "",
        """
        lines               INTEGER  The number of lines of work, which is also the weeks in the \
            cycle. With seats, each line is a whole crew.
        lower_bound         INTEGER  Proven: fewer lines cannot cover every shift under the rules.
        lines_needed        INTEGER  The fewest lines found that cover every shift.
        people_to_employ    INTEGER  People who keep the lines filled, with abstraction added.
        people_by_role      VARCHAR  With [crew], the same by role: "paramedic 10, supervisor 5".
        binding_role        VARCHAR  With [crew], the role that is most short, or else the one \
            that is hardest to fill.
        role_note           VARCHAR  Why that role limits you, and how many lines the roles of \
            cover take.
        mean_weekly_hours   DOUBLE   Paid hours of the mean line.
        max_weekly_hours    DOUBLE   Paid hours of the longest line.
        weekends_off        INTEGER  Weekends of the cycle on which no shift starts or continues.
        uncovered_shifts    INTEGER  Shifts of the plan that no line works.
        blocking_rules      VARCHAR  The keys of [roster] that together leave those shifts \
            uncovered.
        note                VARCHAR  Which rules stand in the way, what would help, and any other \
            remark.
        """,
    ),
    Table(
        "roster_uncovered",
        "A shift of the recommended plan that the rotating roster leaves short.",
        "shift_start, shift_end",
        """
        shift_start  LOCAL    Start of the shift.
        shift_end    LOCAL    Its end.
        staff        INTEGER  People missing.
        """,
    ),
]
