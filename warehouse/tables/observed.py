"""The published table of what really happened."""

from warehouse.tables.declaration import Table

OBSERVED_TABLES = [
    Table(
        "observed_service",
        "One row per finished week of the log, for all calls and for each class. It is counted "
        "from the log's own times against today's standard, and does not depend on any plan.",
        "queue, week_start, priority",
        """
        run_id       VARCHAR  The run that counted it.
        queue        VARCHAR  The name of the source, or "source/value" with split_by.
        week_start   DATE     First day of the week.
        priority     VARCHAR  Name of the class of calls; null for all calls.
        days         INTEGER  Days of the week on which the source's log has calls.
        calls        DOUBLE   Calls that came, whether the service was open or not.
        timed_calls  BIGINT   Calls whose wait or time to the scene is known, and calls that hung \
            up.
        late_calls   BIGINT   Of those, the calls that were late or hung up.
        late_share   DOUBLE   late_calls over timed_calls. Null where the log has no such times.
        to_scene     BOOLEAN  Whether it is the time to the scene that counts, and not the wait.
        within_s     DOUBLE   The time allowed, less a fixed travel. Null if it differs by class.
        allowed      DOUBLE   The standard's limit; null if there is none.
        clearly_missed  BOOLEAN  Whether late_share is over 1.25 times allowed, and by more than \
            chance would explain.
        abandoned_calls  DOUBLE  Of all the calls, those that hung up. Null unless the source sets \
            abandoned.
        """,
        "log",
    ),
]
