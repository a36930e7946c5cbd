"""The published tables of the outlook."""

from warehouse.tables.declaration import Table

OUTLOOK_TABLES = [
    Table(
        "outlook_week",
        "One row per week to come, as forecast from the data before week_start.",
        "target_week",
        """
        target_week      DATE     First day of the week that the row is about.
        weeks_ahead      INTEGER  1 is the week after the logs end.
        calls            DOUBLE   Calls to plan for, with your forecast and adjustments.
        calls_low        DOUBLE   Low end of their 80 % range.
        calls_high       DOUBLE   High end of that range.
        paid_hours       DOUBLE   The paid hours that a plan needs, with no limit on hours. With \
            seats under [crew], they are hours of units and not of people.
        paid_hours_low   DOUBLE   The same for calls_low.
        paid_hours_high  DOUBLE   The same for calls_high.
        people           INTEGER  People to employ for those hours, by the steps of headcount.
        people_low       INTEGER  The same for paid_hours_low.
        people_high      INTEGER  The same for paid_hours_high.
        people_by_role   VARCHAR  With [crew], people by usual role: "paramedic 10, emt 10".
        in_post          INTEGER  People in post, after those who leave and join. Null unless \
            headcount is set.
        in_post_without_hiring  INTEGER  The same if nobody is hired.
        spare_people     INTEGER  in_post less people. If it is negative, you are short.
        short_by_role    VARCHAR  The people lacking in each role. Null unless headcount is by role.
        hire             INTEGER  People to start recruiting in this week.
        hire_by_role     VARCHAR  The same by role. Null unless headcount is by role.
        joining          INTEGER  People who work their first shift in this week, lead_time after \
            recruiting began.
        model_calls      DOUBLE   Watchbill's own forecast, without your forecast and without \
            adjustments that have yet to begin.
        given_calls      DOUBLE   Your own forecast, before adjustments. Null unless it covers all \
            7 days.
        note             VARCHAR  The week's holidays, special dates and adjustments.
        cost             DOUBLE   With [money], the pay and on-costs of paid_hours, and of cover.
        """,
    ),
    Table(
        "outlook_month",
        "One row per month, or part of a month, that the outlook covers. The months add up "
        "exactly to the weeks of outlook_week.",
        "month",
        """
        month       DATE     Its first day.
        days        INTEGER  Its days that the outlook covers.
        calls       DOUBLE   Calls to plan for.
        paid_hours  DOUBLE   As in outlook_week. A week is split as its shifts fall on its days.
        people      INTEGER  People to employ in its busiest week.
        cost        DOUBLE   With [money], the budget for pay and on-costs.
        currency    VARCHAR  The currency of the cost.
        """,
    ),
    Table(
        "outlook_past",
        "One row per past week that an outlook learnt from.",
        "past_week",
        """
        past_week  DATE     Its first day.
        days       INTEGER  Days of the week that the logs, or the file of daily totals, cover.
        calls      DOUBLE   Calls on those days.
        note       VARCHAR  "one-off" or "new level", if the forecast treated the week as one.
        days_from_totals  INTEGER  Days whose calls come from the file of daily totals, scaled to \
            match the log.
        """,
    ),
    Table(
        "outlook_summary",
        "One row per outlook, with the data and assumptions that it rests on.",
        "",
        """
        weeks_of_logs    INTEGER  Weeks' worth of ordinary days that it learnt from.
        years_of_season  INTEGER  How many times the logs have been through nearly all of the year.
        trend_per_year   DOUBLE   0.02 is 2 % more calls a year later. Null for an outlook of \
            under a year.
        season_high      DOUBLE   0.05 is 5 % more calls in the busiest season. Null if not learnt.
        season_low       DOUBLE   The same for the quietest.
        weekly_hours     DOUBLE   Paid hours a week of one person, or of a line of work if fewer.
        headcount        DOUBLE   People in post at the start, as set.
        lead_weeks       INTEGER  Weeks from a decision to hire until the first shift.
        hire_by_role     VARCHAR  All the people to recruit, by role, if headcount is by role.
        binding_role     VARCHAR  With [crew], the role that runs short first, or else the one \
            that is hardest to fill.
        role_note        VARCHAR  Why that role limits you, and what is assumed about the roles of \
            the people in post.
        note             VARCHAR  What the logs could not show, such as a season or a trend.
        """,
    ),
    Table(
        "outlook_score",
        "One row per week of outlook_week that has since passed, with the forecast beside the "
        "real calls. A later outlook's logs must cover the whole week.",
        "queue, week_start, target_week",
        """
        queue         VARCHAR  The queue.
        week_start    DATE     First week of the outlook.
        target_week   DATE     The week that was forecast.
        weeks_ahead   INTEGER  How far ahead that was.
        calls         DOUBLE   As forecast, with your forecast and adjustments.
        model_calls   DOUBLE   As Watchbill alone forecast.
        actual_calls  DOUBLE   As logged.
        error_share        DOUBLE   calls over actual_calls, less 1. Null if none came.
        model_error_share  DOUBLE   The same for model_calls.
        in_range           BOOLEAN  Whether actual_calls fell in the 80 % range.
        """,
        storage="derived",
    ),
]
