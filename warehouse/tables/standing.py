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
        review_due           DATE     The week in which its term has ended.
        paid_hours           DOUBLE   Of the standing schedule alone.
        extra_shifts         INTEGER  This week's, counting each person's.
        extra_hours          DOUBLE   Their paid hours.
        extra_hours_wanting  DOUBLE   Hours more that the standard needs, but the limits forbid.
        spare_hours          DOUBLE   Hours of leave that could be given within the standard.
        closed_hours         DOUBLE   Hours of the schedule that fall on this week's closed days.
        next_from            DATE     First week of the next schedule. Null if none is coming.
        next_cause           VARCHAR  What led to the review: settings, term or demand.
        next_reason          VARCHAR  Why it was reviewed.
        next_changes         INTEGER  People's shifts that it adds, drops or moves.
        next_paid_hours      DOUBLE   Its hours.
        next_delayed_share       DOUBLE  Predicted for an ordinary week of its term, with no extras.
        unchanged_delayed_share  DOUBLE  The same for the schedule in force.
        began_because        VARCHAR  In the first week after a review, its reason.
        began_with_changes   INTEGER  Its changes.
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
        end             VARCHAR  Likewise.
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
        "One person's shift that the week can spare for leave. None is cancelled.",
        "rank",
        """
        rank         INTEGER  1 costs the least.
        shift_start  LOCAL    Start of the shift.
        shift_end    LOCAL    Its end.
        predicted_delayed_share  DOUBLE  For the week, without this and all before it.
        """,
    ),
    Table(
        "standing_option",
        "Another standing schedule, in an ordinary week. `standing --options` fills it.",
        "kind, number",
        """
        kind         VARCHAR  "changes" to the one in force, or a new one with so many "starts".
        number       INTEGER  How many. Null for any start that [shifts] allows.
        paid_hours   DOUBLE   Its hours.
        predicted_delayed_share  DOUBLE  With no extra shifts.
        description  VARCHAR  What changes from the row before, or the start times.
        """,
    ),
]
