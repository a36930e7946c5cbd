"""The published dimensions, and the history of what was published when."""

from warehouse.tables.declaration import Table

SHARED_TABLES = [
    Table(
        "dim_queue",
        "A queue, group or fleet. Facts join it on queue, or on fleet.",
        "queue",
        """
        queue        VARCHAR  Its name.
        source       VARCHAR  Its section in watchbill.toml. For a group, its own name.
        kind         VARCHAR  "calls", "group" or "failures".
        first_week   DATE     Its oldest planned week.
        latest_week  DATE     Its newest, which the latest_ views show.
        """,
        "derived",
    ),
    Table(
        "dim_calendar",
        "A day, with no gaps, from the oldest history to the furthest month planned.",
        "day",
        """
        day           DATE     Facts join it on week_start, month_start or day.
        week_start    DATE     First day of its planning week.
        year          INTEGER  Calendar year.
        month         INTEGER  1 is January.
        iso_week      INTEGER  Week of the year, by ISO 8601.
        weekday       INTEGER  1 is Monday.
        weekday_name  VARCHAR  Such as "Monday".
        """,
        "derived",
    ),
    Table(
        "dim_slot",
        "A slot of a planned week. Facts join it on slot_start or shift_start.",
        "slot_start",
        """
        slot_start      LOCAL    Start of the slot.
        day             DATE     Its date, in dim_calendar.
        time_of_day     VARCHAR  Such as "07:30".
        hour            INTEGER  0 to 23.
        minute_of_week  INTEGER  0 is Monday 00:00, as in demand_curve.
        hour_of_week    INTEGER  0 is Monday 00:00 to 01:00.
        """,
        "derived",
    ),
    Table(
        "plan_history",
        "A version of a queue's or fleet's plan for a week. Other tables show only the current "
        "one.",
        "queue, week_start, version",
        """
        run_id             VARCHAR  The run that made it.
        queue              VARCHAR  The queue or fleet.
        week_start         DATE     First day of the planned week.
        version            INTEGER  1 is the first plan for that week.
        is_current         BOOLEAN  False once the week was planned again.
        planned_at         LOCAL    When its run began.
        paid_hours         DOUBLE   Paid hours of the recommended plan. Null for a fleet.
        predicted_delayed_share  DOUBLE  Share of calls delayed, as that plan predicted.
        files              VARCHAR  JSON: the path and SHA-256 of each file with rows that it used.
        settings           VARCHAR  The text of watchbill.toml.
        watchbill_version  VARCHAR  Watchbill's version.
        last_run_id        VARCHAR  The run that last added to it, with a backtest for example.
        """,
        "derived",
    ),
    Table(
        "shift_history",
        "A shift of any version of a recommended plan.",
        "queue, week_start, version, shift_start, shift_end",
        """
        run_id       VARCHAR  The run that made it.
        queue        VARCHAR  The queue.
        week_start   DATE     First day of the planned week.
        version      INTEGER  As in plan_history.
        shift_start  LOCAL    Start of the shift.
        shift_end    LOCAL    Its end.
        staff        INTEGER  People who work it.
        """,
        "derived",
    ),
]
