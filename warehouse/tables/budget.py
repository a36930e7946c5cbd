"""The published tables of cost and headcount. They follow the settings as they are now."""

from warehouse.tables.declaration import Table

BUDGET_TABLES = [
    Table(
        "headcount",
        "A step from a planned week's hours to the people to employ, or another count beside that.",
        "queue, week_start, place",
        """
        queue       VARCHAR  The queue, or a group of [skills].
        week_start  DATE     First day of the planned week.
        place       INTEGER  The order of the rows.
        step        VARCHAR  "to_employ" is the answer. The steps lead to it, and the rest follow.
        label       VARCHAR  The step in words.
        hours       DOUBLE   People's paid hours a week, up to this step.
        people      DOUBLE   Full-time people up to this step, or else the other count.
        change      DOUBLE   What the step adds. For another count, that less the people to employ.
        by_role     VARCHAR  With [crew], the people by role: "paramedic 10, emt 10".
        note        VARCHAR  Why the step adds people, or why the counts differ.
        """,
        "derived",
    ),
    Table(
        "plan_cost",
        "With [money], a plan's week, or a mean week of a fleet's repairers in its first month.",
        "queue, week_start, plan",
        """
        queue       VARCHAR  The queue, group or fleet.
        week_start  DATE     First day of the planned week.
        plan        VARCHAR  As in plan_summary.
        currency    VARCHAR  Of the amounts.
        paid_hours  DOUBLE   Of people: all seats, and cover.
        pay         DOUBLE   With night and weekend rates. Overtime is in rota_cost.
        on_costs    DOUBLE   The employer's share on top.
        cost        DOUBLE   Pay and on-costs.
        cost_over_recommended  DOUBLE  What the recommended plan would save.
        cost_of_a_point        DOUBLE  Of one more call in 100 in time, by hours_curve.
        """,
        "derived",
    ),
    Table(
        "rota_cost",
        "With [money], the shifts that start in a week of the rota. A week of one person has none.",
        "week_start",
        """
        week_start      DATE     First day of the week.
        currency        VARCHAR  Of the amounts.
        paid_hours      DOUBLE   Of all people, as they really pass when the clocks change.
        overtime_hours  DOUBLE   Those beyond a person's threshold.
        pay             DOUBLE   For all paid hours, with night and weekend rates.
        overtime_pay    DOUBLE   What overtime adds to that.
        on_costs        DOUBLE   The employer's share on top of both.
        cost            DOUBLE   The three together.
        open_hours      DOUBLE   Paid hours of the shifts that have nobody.
        cost_by_overtime  DOUBLE  Of filling those by overtime. Null for a past week.
        cost_by_hiring    DOUBLE  The week's cost of hiring instead. Null if nobody need be hired.
        """,
        "derived",
    ),
]
