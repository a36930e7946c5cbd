"""The published tables of the standing schedule. Its shifts and service are plan "standing" too."""

from warehouse.tables.declaration import Table

STANDING_TABLES = [
    Table(
        "standing_summary",
        "A week under the standing schedule, with any coming change.",
        "",
        """
        in_force_since       DATE     First week of this schedule.
        origin               VARCHAR  "planned", "adopted" or "reviewed".
        review_due           DATE     The week in which its term is over, and it is reviewed.
        paid_hours           DOUBLE   Paid hours of the standing schedule, without extra shifts.
        extra_shifts         INTEGER  This week's extra shifts, counting each person's.
        extra_hours          DOUBLE   Their paid hours.
        extra_hours_wanting  DOUBLE   Further hours that the standard needs, but that the limits \
            do not allow.
        spare_hours          DOUBLE   Hours of leave that could be given within the standard.
        closed_hours         DOUBLE   Hours of the schedule that fall on this week's closed days.
        next_from            DATE     First week of the next schedule. Null if none is coming.
        next_cause           VARCHAR  What led to the review: settings, term or demand.
        next_reason          VARCHAR  Why it was reviewed.
        next_changes         INTEGER  People's shifts that the next schedule adds, drops or moves.
        next_paid_hours      DOUBLE   Paid hours a week of the next schedule.
        next_delayed_share       DOUBLE  Share of calls delayed under the next schedule, in an \
            ordinary week with no extra shifts.
        unchanged_delayed_share  DOUBLE  The same for the schedule in force.
        began_because        VARCHAR  In a schedule's first week, the reason for the review that \
            brought it in.
        began_with_changes   INTEGER  In that week, the people's shifts that it added, dropped or \
            moved.
        paid_hours_before    DOUBLE   The hours of the schedule that it replaced.
        broken_rule          VARCHAR  A rule of today's settings that the schedule in force breaks.
        """,
    ),
    Table(
        "standing_shift",
        "A shift of the standing schedule in force, or of the next.",
        "minute_of_week, length_minutes",
        """
        minute_of_week  INTEGER  Its start; 0 is Monday 00:00.
        length_minutes  INTEGER  Its length.
        weekday         VARCHAR  Such as "Mon".
        start           VARCHAR  Such as "07:00".
        end             VARCHAR  Such as "15:00".
        staff           INTEGER  People who work it.
        next_staff      INTEGER  The same in the next schedule. Null if none is coming.
        """,
    ),
    Table(
        "extra_shift",
        "A shift that the week needs on top of the standing schedule.",
        "shift_start, shift_end",
        """
        shift_start      LOCAL    Start of the shift.
        shift_end        LOCAL    Its end.
        staff            INTEGER  Extra people.
        staff_last_week  INTEGER  Extra people on the same shift a week before.
        """,
    ),
    Table(
        "leave_shift",
        "One row per person's shift that the week could spare for leave. These are suggestions: "
        "no shift is cancelled.",
        "rank",
        """
        rank         INTEGER  1 is the shift whose loss harms the service least.
        shift_start  LOCAL    Start of the shift.
        shift_end    LOCAL    Its end.
        predicted_delayed_share  DOUBLE  Share of the week's calls delayed, without this shift and \
            all those ranked before it.
        """,
    ),
    Table(
        "standing_option",
        "One row per other standing schedule that you could work, judged on an ordinary week. "
        "`watchbill standing --options` fills it.",
        "kind, number",
        """
        kind         VARCHAR  "changes" for the schedule in force with some changes, or "starts" \
            for a new one with a limit on start times.
        number       INTEGER  How many changes or start times. Null if every start that [shifts] \
            allows may be used.
        paid_hours   DOUBLE   Its paid hours a week.
        predicted_delayed_share  DOUBLE  Share of calls delayed, with no extra shifts.
        description  VARCHAR  What changes from the row before, or the start times.
        """,
    ),
]
