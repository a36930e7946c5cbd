"""The published tables of runs, checks and files."""

from warehouse.tables.declaration import Table

RUN_TABLES = [
    Table(
        "data_quality",
        "A check on a file, on a queue's history or on a plan.",
        "run_id, queue, stage, file, week_start, plan, check_name",
        """
        run_id      VARCHAR  The run that made the check.
        queue       VARCHAR  The queue or fleet, or for a file its source.
        week_start  DATE     The planned week; null for a file.
        stage       VARCHAR  "file", "history", "plan", "outlook", or "run" for its timing.
        file        VARCHAR  Path from the project folder.
        plan        VARCHAR  The plan that was checked.
        check_name  VARCHAR  What was checked.
        status      VARCHAR  "passed", "warning" or "failed". A failure stops that queue's plan.
        checked     BIGINT   Rows, days or slots looked at.
        unexpected  BIGINT   Those that were wrong.
        message     VARCHAR  What is wrong and what to do; null if passed.
        column_name  VARCHAR  The column that was checked. It must lie between low and high, or, \
            if both are null, must not be empty.
        low         DOUBLE   The least value allowed.
        high        DOUBLE   The greatest value allowed.
        is_current  BOOLEAN  True for the last run, and for a file or plan that is in use.
        """,
        "log",
    ),
    Table(
        "run",
        "A run of a command.",
        "started_at_utc",
        """
        run_id       VARCHAR  Its id, which is also its flow run's id in Prefect.
        command      VARCHAR  The command, such as "refresh" or "backfill".
        started_at   LOCAL    When it began.
        finished_at  LOCAL    When it ended; null if it was killed.
        status       VARCHAR  "completed", "unchanged", "failed" or "interrupted".
        message      VARCHAR  Why it failed.
        version      VARCHAR  Watchbill's version.
        """,
        "log",
    ),
    Table(
        "source_file",
        "A log file in the warehouse, as last read. Rows read are rows kept plus filtered plus set "
        "aside.",
        "queue, file",
        """
        run_id          VARCHAR    The run that loaded it.
        queue           VARCHAR    Its source.
        file            VARCHAR    Path from the project folder.
        sha256          VARCHAR    Digest of its bytes.
        in_use          BOOLEAN    False once the source's files setting no longer names it.
        rows_read       BIGINT     Rows under the header, blank ones aside.
        rows_kept       BIGINT     Rows stored as calls, before overlaps are removed.
        rows_filtered   BIGINT     Rows that the where setting left out.
        rows_set_aside  BIGINT     Rows that could not be used.
        last_arrival    TIMESTAMP  Its newest call, on the local wall clock.
        earlier_rows    BIGINT     Rows that are kept from earlier exports, which this file has \
            since overwritten.
        """,
        "derived",
    ),
    Table(
        "set_aside",
        "A row of a log that could not be used.",
        "queue, file, line",
        """
        run_id  VARCHAR  The run that loaded the file.
        queue   VARCHAR  Its source.
        file    VARCHAR  Path from the project folder.
        line    BIGINT   Line of the file or row of the sheet, from 1.
        reason  VARCHAR  Why it was set aside.
        value   VARCHAR  What its arrival columns held.
        """,
        "derived",
    ),
]
