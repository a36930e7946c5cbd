"""The published tables of the outlook."""

from warehouse.tables.declaration import Table

OUTLOOK_TABLES = [
    Table(
        "outlook_week",
        "A week to come, as seen from the data before week_start.",
        "target_week",
        """
        target_week      DATE     First day of the week that the row is about.
        weeks_ahead      INTEGER  1 is the week after the logs end.
        calls            DOUBLE   Calls to plan for, with your forecast and adjustments.
        calls_low        DOUBLE   Low end of their 80 % range.
        calls_high       DOUBLE   High end of that range.
        paid_hours       DOUBLE   What a plan needs, with no limit on hours. With seats, of units.
        paid_hours_low   DOUBLE   The same for calls_low.
        paid_hours_high  DOUBLE   The same for calls_high.
        people           INTEGER  People to employ for those hours, by the steps of headcount.
        people_low       INTEGER  The same for paid_hours_low.
        people_high      INTEGER  The same for paid_hours_high.
        people_by_role   VARCHAR  With [crew], people by usual role: "paramedic 10, emt 10".
        in_post          INTEGER  People after leavers and joining. Null without headcount.
        in_post_without_hiring  INTEGER  The same if nobody is hired.
        spare_people     INTEGER  in_post less people. If it is negative, you are short.
        short_by_role    VARCHAR  Those short, by role. Null unless headcount is by role.
        hire             INTEGER  People to start recruiting in this week.
        hire_by_role     VARCHAR  The same by role. Null unless headcount is by role.
        joining          INTEGER  Those who work their first shift, lead_time later.
        model_calls      DOUBLE   Watchbill's forecast, without yours or adjustments still to begin.
        given_calls      DOUBLE   Your forecast, before adjustments. Null unless it has all 7 days.
        note             VARCHAR  The week's holidays, special dates and adjustments.
        cost             DOUBLE   With [money], the pay and on-costs of paid_hours, and of cover.
        """,
    ),
    Table(
        "outlook_month",
        "A month, or the part that the outlook covers. The months add up to its weeks exactly.",
        "month",
        """
        month       DATE     Its first day.
        days        INTEGER  Its days that the outlook covers.
        calls       DOUBLE   Calls to plan for.
        paid_hours  DOUBLE   As in outlook_week. A week's hours are shared evenly among its days.
        people      INTEGER  People to employ in its busiest week.
        cost        DOUBLE   With [money], the budget for pay and on-costs.
        currency    VARCHAR  Of the cost.
        """,
    ),
    Table(
        "outlook_past",
        "A week of the logs behind an outlook.",
        "past_week",
        """
        past_week  DATE     Its first day.
        days       INTEGER  Days that the logs cover, or else the totals of daily.
        calls      DOUBLE   Calls on those days.
        note       VARCHAR  "one-off" or "new level", where the forecast took it so.
        days_from_totals  INTEGER  Days whose calls come from daily, scaled to the log.
        """,
    ),
    Table(
        "outlook_summary",
        "An outlook: what it rests on.",
        "",
        """
        weeks_of_logs    INTEGER  Weeks' worth of ordinary days that it learnt from.
        years_of_season  INTEGER  Times that the logs cover nearly all of the year.
        trend_per_year   DOUBLE   0.02 is 2 % more calls a year on. Null for a shorter outlook.
        season_high      DOUBLE   0.05 is 5 % more calls in the busiest season. Null if not learnt.
        season_low       DOUBLE   The same for the quietest.
        weekly_hours     DOUBLE   Paid hours a week of one person, or of a line of work if fewer.
        headcount        DOUBLE   People in post at the start, as set.
        lead_weeks       INTEGER  Weeks from a decision to hire until the first shift.
        hire_by_role     VARCHAR  All the people to recruit, by role, if headcount is by role.
        binding_role     VARCHAR  With [crew], the role that runs short first, or hardest to fill.
        role_note        VARCHAR  Why it binds, and what is assumed of the roles in post.
        note             VARCHAR  What it could not learn.
        """,
    ),
    Table(
        "outlook_score",
        "A row of outlook_week whose week a later outlook's logs cover in full.",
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
