"""The published tables of cost and headcount. They follow the settings as they are now."""

from warehouse.tables.declaration import Table

BUDGET_TABLES = [
    Table(
        "headcount",
        "One row per step from a week's planned hours to the people to employ. Other counts of "
        "people follow, for comparison.",
        "queue, week_start, place",
        """
        queue       VARCHAR  The queue, or a group of [skills].
        week_start  DATE     First day of the planned week.
        place       INTEGER  The order of the rows.
        step        VARCHAR  The step's name. "to_employ" is the answer: earlier rows lead to it, \
            and later rows are other counts.
        label       VARCHAR  The step in words.
        hours       DOUBLE   People's paid hours a week, up to this step.
        people      DOUBLE   Full-time people up to this step. After "to_employ", the people by \
            that other count.
        change      DOUBLE   The people that the step adds. After "to_employ", the other count \
            less the people to employ.
        by_role     VARCHAR  With [crew], the people by role: "paramedic 10, emt 10".
        note        VARCHAR  Why the step adds people, or why the counts differ.
        """,
        "derived",
    ),
    Table(
        "plan_cost",
        "One row per plan and week, with its cost. It needs [money]. A fleet's row is a mean "
        "week of its first month. If that has overtime, an added shift or a subcontractor, cost is "
        "at the prices under [depot], and pay and on_costs are null.",
        "queue, week_start, plan",
        """
        queue       VARCHAR  The queue, group or fleet.
        week_start  DATE     First day of the planned week.
        plan        VARCHAR  As in plan_summary.
        currency    VARCHAR  The currency of the amounts.
        paid_hours  DOUBLE   People's paid hours, counting every seat of a unit, and cover.
        pay         DOUBLE   Pay, with night and weekend rates but no overtime. Overtime is in \
            rota_cost.
        on_costs    DOUBLE   What the employer pays on top of that.
        cost        DOUBLE   Pay and on-costs.
        cost_over_recommended  DOUBLE  This plan's cost less the recommended plan's.
        cost_of_a_point        DOUBLE  The added cost a week of having one more call in 100 in \
            time, estimated from hours_curve.
        cost_of_leave          DOUBLE  For a queue's recommended plan, the pay and on-costs for \
            leave and sickness that cost does not include.
        """,
        "derived",
    ),
    Table(
        "rota_cost",
        "One row per week of the rota, with the cost of the shifts that start in it. It needs "
        "[money]. A week in which only one person works is left out, to keep their pay private.",
        "week_start",
        """
        week_start      DATE     First day of the week.
        currency        VARCHAR  The currency of the amounts.
        paid_hours      DOUBLE   Everyone's paid hours. When the clocks change, it counts the \
            hours that really pass.
        overtime_hours  DOUBLE   The paid hours that are beyond a person's threshold for overtime.
        pay             DOUBLE   Pay for all paid hours, with night and weekend rates.
        overtime_pay    DOUBLE   The extra pay for the overtime hours.
        on_costs        DOUBLE   What the employer pays on top of pay and overtime_pay.
        cost            DOUBLE   The sum of pay, overtime_pay and on_costs.
        open_hours      DOUBLE   Paid hours of the shifts that have nobody.
        cost_by_overtime  DOUBLE  The cost of filling the open hours by overtime. Null for a past \
            week.
        cost_by_hiring    DOUBLE  The week's cost of hiring instead. Null if nobody need be hired.
        """,
        "derived",
    ),
]
