"""The published tables about calls: demand, plans and backtests."""

from warehouse.tables.declaration import Table

_PLAN = """
    plan  VARCHAR  The plan's name. "recommended" is the one to work; plan_summary lists the rest.
"""

DEMAND_TABLES = [
    Table(
        "demand_curve",
        "One row per minute of the week, with the calls that would have been in service over "
        "the history if nobody had waited.",
        "minute_of_week",
        """
        minute_of_week   INTEGER  0 is Monday 00:00.
        mean             DOUBLE   Mean number in service at the start of the minute.
        variance         DOUBLE   Sample variance of that number. Null with one week, or from \
            interval totals.
        p90              DOUBLE   Smallest count that 90 % of the weeks do not exceed.
        mean_smooth      DOUBLE   The column mean, smoothed by a Fourier fit.
        variance_smooth  DOUBLE   The column variance, smoothed by a Fourier fit.
        p90_smooth       DOUBLE   The column p90, smoothed by a Fourier fit.
        weeks            INTEGER  Weeks that have data for this minute.
        calls_per_hour         DOUBLE  Mean arrival rate.
        calls_per_hour_smooth  DOUBLE  The arrival rate, smoothed by a Fourier fit.
        mean_service_s   DOUBLE   Mean service time; it varies where the log shows that it does.
        load_ode         DOUBLE   Offered load in erlangs, with exponential service times.
        load_convolved   DOUBLE   Offered load in erlangs, with the service times as logged.
        peakedness       DOUBLE   Variance over mean of the load, by Murray's formula.
        """,
    ),
    Table(
        "demand_summary",
        "One row per planned week, which sums up the history that the plan rests on.",
        "",
        """
        history_start     DATE     First day of the history that was used.
        history_end       DATE     Its last day.
        days_used         INTEGER  Days that were not missing or left out.
        calls             DOUBLE   Calls on those days, abandoned ones included.
        imputed_calls     DOUBLE   Calls with no usable service time, which were given that of \
            similar calls.
        mean_service_s    DOUBLE   Mean service time.
        abandoned_share   DOUBLE   Share of calls that hung up.
        mean_patience_s   DOUBLE   Mean time until a waiting caller hangs up. Null if the plan \
            assumes that nobody does.
        overflow_share    DOUBLE   Share of calls that a second provider served.
        weekly_harmonics  INTEGER  Harmonics of the week in the smoothed curves.
        daily_harmonics   INTEGER  Harmonics of the day in the smoothed curves.
        dispersion        DOUBLE   Variance over mean of an hour's arrivals; 1 for Poisson.
        drift_per_week    DOUBLE   Trend in volume; 0.02 is 2 % more each week.
        drift_p           DOUBLE   Chance of so strong a trend if the level were steady.
        drift             VARCHAR  "rising", "falling" (drift_p under 0.05), "steady" or "unknown".
        """,
    ),
    Table(
        "demand_fit",
        "An hour of the week: how well Poisson and normal laws fit a count over the history.",
        "counted, hour_of_week",
        """
        counted       VARCHAR  "arrivals" in the hour, or calls "in_service" at half past.
        hour_of_week  INTEGER  0 is Monday 00:00 to 01:00.
        weeks         INTEGER  Weeks with data. The tests have little power under about 20.
        mean          DOUBLE   Mean count.
        variance      DOUBLE   Its variance.
        dispersion    DOUBLE   Variance over mean.
        poisson_p     DOUBLE   Dispersion test; a small value speaks against Poisson.
        normal_p      DOUBLE   Shapiro-Wilk test; a small value speaks against normal.
        """,
    ),
    Table(
        "history_day",
        "A day of the history.",
        "day",
        """
        day     DATE     The date.
        status  VARCHAR  "used", "missing", "before_log", "holiday", "special" or "excluded".
        calls   DOUBLE   Calls logged that day.
        weight  DOUBLE   Its weight in the forecast: near 0 for an outlier.
        """,
    ),
    Table(
        "service_time",
        "A type and priority of call: its service times over the history.",
        "type, priority",
        """
        type           VARCHAR  Value of the type column; null if empty or not mapped.
        priority       VARCHAR  Value of the priority column, likewise.
        calls          DOUBLE   Calls of this kind.
        imputed_calls  DOUBLE   Calls with no usable service time. The mean and percentiles leave \
            them out.
        mean_s         DOUBLE   Mean service time, in seconds.
        sd_s           DOUBLE   Its standard deviation. From interval totals, this and the \
            percentiles are null.
        p10_s          DOUBLE   10th percentile.
        p50_s          DOUBLE   Median.
        p90_s          DOUBLE   90th percentile.
        p99_s          DOUBLE   99th percentile.
        """,
    ),
    Table(
        "response_time",
        "A priority: the service that the log shows over the history.",
        "priority",
        """
        priority                 VARCHAR  Value of the priority column.
        calls                    DOUBLE   Calls of this priority.
        overflow_share           DOUBLE   Share that a second provider served.
        p90_wait_s               DOUBLE   90th percentile from arrival to start or hanging up.
        p90_response_s           DOUBLE   90th percentile from arrival to on_scene.
        p90_response_own_s       DOUBLE   The same for our own units.
        p90_response_overflow_s  DOUBLE   The same for the second provider.
        """,
    ),
    Table(
        "driving_time",
        "One row per class of calls, with its times to the scene over the history. It needs "
        "on_scene.",
        "priority",
        """
        priority           VARCHAR  Name of the class; null where there are none.
        calls              BIGINT   Calls of the class that did not hang up.
        unusable_calls     BIGINT   Those left out for a missing or impossible scene time.
        instant_calls      BIGINT   Calls logged as on scene at the moment of dispatch. They are \
            not left out.
        p50_handling_s     DOUBLE   Median from the call to dispatch, when a unit was free.
        p50_drive_s        DOUBLE   Median from dispatch to the scene.
        p90_drive_s        DOUBLE   Its 90th percentile.
        within_s           DOUBLE   The time that the standard allows; null if it sets none.
        allowed            DOUBLE   The share of calls that may miss that time.
        logged_late_share  DOUBLE   The share that missed it in the log, counting any wait for a \
            unit.
        best_late_share    DOUBLE   The share that would miss it even if a unit were always free, \
            through handling and driving alone.
        needed_s           DOUBLE   The shortest time that the standard could ask for, and be met \
            if a unit were always free.
        allowance_s        DOUBLE   The fixed time that travel allows for driving; null if travel \
            is "measured".
        varies_by_hour     BOOLEAN  Whether the times clearly differ by time of day.
        last_unit_factor   DOUBLE   How many times longer a drive takes when only one unit is \
            free; 1 if the log shows no clear effect.
        overflow_factor    DOUBLE   How many times longer the second provider's drive takes.
        """,
    ),
    Table(
        "forecast",
        "A slot of the planned week: the calls to expect.",
        "slot_start",
        """
        slot_start        LOCAL   Start of the slot.
        calls             DOUBLE  Expected calls.
        plain_mean_calls  DOUBLE  The plain mean of the history weeks, for comparison.
        special_factor    DOUBLE  What a holiday or special date multiplies calls by.
        mean_service_s    DOUBLE  Expected service time of a call that arrives then.
        load              DOUBLE  Offered load in erlangs.
        calls_low         DOUBLE  Low end of the slot's 80 % range. Do not add it up over slots.
        calls_high        DOUBLE  High end of that range.
        week_spread       DOUBLE  How uncertain the week's volume is: the standard deviation of \
            its logarithm. 0.05 is about 5 %.
        day_spread        DOUBLE  How much a day's volume varies about its week's, on the same \
            scale.
        required          INTEGER People needed on duty if this queue were staffed alone. It is an \
            estimate of need in slot_need.
        note              VARCHAR The day's holiday, closure, special date and adjustments.
        """,
    ),
    Table(
        "staffing_target",
        "A method and slot: the people to have on duty.",
        "method, slot_start",
        """
        method         VARCHAR  "p90", "square_root", "ode", "erlang_c" or "workload".
        slot_start     LOCAL    Start of the slot.
        servers_exact  DOUBLE   People on duty before rounding, with transit_buffer, min_on_duty, \
            crewing and shrinkage.
        servers        INTEGER  People on duty, rounded up.
        """,
    ),
]

PLAN_TABLES = [
    Table(
        "schedule_shift",
        "One row per shift of a plan. Without [standing] the week wraps round, so its last "
        "night shift counts towards its first morning.",
        "plan, shift_start, shift_end",
        _PLAN
        + """
        shift_start  LOCAL    Start of the shift.
        shift_end    LOCAL    Its end.
        staff        INTEGER  People who work it.
        """,
    ),
    Table(
        "schedule_break",
        "A break that some of a shift's people take.",
        "plan, shift_start, shift_end, break_start, break_end",
        _PLAN
        + """
        shift_start  LOCAL    Start of their shift.
        shift_end    LOCAL    Its end.
        break_start  LOCAL    Start of the break.
        break_end    LOCAL    Its end.
        paid         BOOLEAN  Whether it counts as paid time.
        staff        INTEGER  People who take it then.
        """,
    ),
    Table(
        "schedule_slot",
        "One row per plan and slot, with the people on duty and the service to expect.",
        "plan, slot_start",
        _PLAN
        + """
        slot_start      LOCAL    Start of the slot.
        is_open         BOOLEAN  Whether it lies in the opening hours.
        required        INTEGER  The fewest people that the slot may have on duty. For the plan \
            "current", it is need in slot_need.
        starting        INTEGER  People whose shift starts.
        scheduled       INTEGER  People on shift.
        on_duty         INTEGER  Those who are not on a break.
        units           INTEGER  Units left for calls after shrinkage, crewing and other work.
        surplus         INTEGER  People on duty beyond those required.
        deficit         INTEGER  People required but not on duty.
        vs_recommended  INTEGER  People on duty, less those in the recommended plan.
        calls           DOUBLE   Expected calls while open.
        p_delay         DOUBLE   Chance that a call finds no unit free; 0 if no calls are expected.
        p_queue         DOUBLE   Chance that a call finds others waiting.
        delayed_share   DOUBLE   Share of calls not answered, or not reached, in time.
        mean_queue      DOUBLE   Mean calls waiting. Null if the queue grows without end.
        mean_free       DOUBLE   Mean units free.
        """,
    ),
    Table(
        "plan_summary",
        'One row per plan. The recommended plan is the one to work. "standing" is the standing '
        'schedule without extra shifts. "as_staffed" has the units that the rota gives a full '
        'crew. "cycle" has only the teams\' shifts. "current" is today\'s roster. The rest are '
        '"alternative_N" and the textbook methods. With [skills], a group\'s row has the hours, '
        "and the service of the queues that it takes; a queue's row has no hours.",
        "plan",
        _PLAN
        + """
        status  VARCHAR  "optimal" (proven), "feasible", "shortfall", or "given" for a roster.
        hold    VARCHAR  What the plan was made to hold: "week", "every_slot" or "target".
        cost    DOUBLE   Paid hours, each weighted by its rate of pay. It is not money: see \
            plan_cost.
        bound   DOUBLE   No schedule that has the required people can cost less than this. With \
            hold = "week", it is an estimate.
        gap     DOUBLE   Share of the cost above the bound.
        paid_hours               DOUBLE   Hours paid, on the wall clock.
        hours_over_recommended   DOUBLE   This plan's paid hours less the recommended plan's.
        shifts                   INTEGER  Shifts worked, counting each person's.
        distinct_shifts          INTEGER  Different start times and lengths.
        surplus_hours            DOUBLE   Duty hours above required.
        shortfall_hours          DOUBLE   Duty hours below required.
        calls                    DOUBLE   Expected calls while open.
        predicted_delayed_share  DOUBLE   Share of calls not answered, or not reached, in time.
        best_delayed_share       DOUBLE   With measured driving, the share that would be late even \
            if a unit were always free.
        delayed_share_low        DOUBLE   Low end of the 80 % range of the week's delayed share.
        delayed_share_high       DOUBLE   High end of that range.
        worst_slot_p_delay       DOUBLE   Highest p_delay of any slot.
        standard_met             BOOLEAN  Whether every limit of plan_service is met over the week.
        hours_under_minimum      DOUBLE   Open hours with fewer on duty than min_on_duty.
        worse_than_plan          BOOLEAN  For "as_staffed", whether its service is worse than the \
            plan's. The note says how, and what to do.
        calibration              DOUBLE   The factor by which the model's odds of delay were \
            corrected, after replaying the history.
        evaluation_error         DOUBLE   Numerical error of the queue model: the probability lost \
            by capping the queue, plus the mismatch between the week's end and its start.
        note                     VARCHAR  Why the plan falls short, and what would mend that.
        hours_alone        DOUBLE  With [skills], a queue's paid hours if it had its own people.
        hours_in_one_pool  DOUBLE  The queue's share, by workload, of the paid hours if everyone \
            took every queue.
        hours_of_standard  DOUBLE  For a small queue, the paid hours that dropping its standard \
            would save. The savings are worked out one queue after another.
        """,
    ),
    Table(
        "plan_limit",
        "One row per limit, other than the standard, that adds hours to the recommended plan. "
        "Under [standing], the hours are those of an ordinary week when the schedule came into "
        "force.",
        "place",
        """
        place    INTEGER  Limits are lifted one after another in this order, so their hours add up.
        setting  VARCHAR  Its section and key, such as "service.min_on_duty".
        value    VARCHAR  The limit's value, as you set it or Watchbill chose it. Empty for a \
            worst_slot that is derived from the standard.
        hours    DOUBLE   Paid hours a week that lifting it saves. A limit is listed only if that \
            is at least 1.5 % and two shifts.
        delayed_share_without  DOUBLE  The predicted share delayed once it is lifted.
        """,
    ),
    Table(
        "slot_need",
        "One row per slot, with the people that it needs. Compare a plan's on_duty with it.",
        "slot_start",
        """
        slot_start  LOCAL    Start of the slot.
        need        INTEGER  With hold = "week", the people to have if they could come and go by \
            the slot. Otherwise it equals required in schedule_slot.
        """,
    ),
    Table(
        "hours_curve",
        "One row per budget of hours near the recommended plan's, with the service that those "
        "hours can give.",
        "paid_hours",
        """
        paid_hours               DOUBLE   Hours that the plan uses.
        predicted_delayed_share  DOUBLE   Share of the week's calls delayed. These plans ignore \
            worst_slot.
        is_recommended           BOOLEAN  Whether it is the recommended plan itself.
        """,
    ),
    Table(
        "plan_service",
        "A plan and one measure of its service over the week.",
        "plan, measure, priority",
        _PLAN
        + """
        measure    VARCHAR  "delayed", "overflow", "abandoned", "occupancy" or "mean_wait_s".
        priority   VARCHAR  Name of the class of calls; null for all calls.
        within_s   DOUBLE   For "delayed", the longest wait allowed, after any fixed travel is \
            taken off. With to_scene, the time allowed to the scene.
        allowed    DOUBLE   The standard's limit; null if there is none.
        predicted  DOUBLE   A share, or seconds for "mean_wait_s".
        met        BOOLEAN  Whether predicted is within allowed.
        to_scene   BOOLEAN  Whether the measure counts measured driving. If not, best and the \
            from_ columns are null.
        best           DOUBLE  The share late even if a unit were always free: from_driving plus \
            from_handling.
        from_driving   DOUBLE  The part of predicted whose drive alone takes too long.
        from_handling  DOUBLE  The part that is late once the time to dispatch is added.
        from_waiting   DOUBLE  The part that is late because no unit, or no near one, is free.
        """,
    ),
]

GROUP_TABLES = [
    Table(
        "group_queue",
        "One row per group of [skills] and queue that it takes. The column queue holds the "
        "group's name.",
        "place, takes",
        """
        place  INTEGER  1 for the group that a call tries first.
        takes  VARCHAR  The queue's name.
        rate   DOUBLE   The group's rate of pay, relative to the other groups.
        calls  DOUBLE   The queue's calls that should go to this group, in the recommended plan.
        """,
    ),
    Table(
        "queue_slot",
        "A plan's slot, for a queue that groups take or that has a backlog: the service to expect.",
        "plan, slot_start",
        _PLAN
        + """
        slot_start     LOCAL   Start of the slot.
        calls          DOUBLE  Expected calls while open, or for a backlog at any hour.
        delayed_share  DOUBLE  Share of those that are not begun in time.
        backlog        DOUBLE  Mean pieces of work waiting as the slot ends. Null without backlog.
        """,
    ),
]

BACKTEST_TABLES = [
    Table(
        "backtest",
        "One row per plan whose week is over, with the real calls replayed against it.",
        "plan",
        _PLAN
        + """
        days                     INTEGER  Days of the week that the log covers.
        calls                    BIGINT   Calls replayed.
        paid_hours               DOUBLE   As planned. Null for a queue that groups take.
        predicted_delayed_share  DOUBLE   Share of calls delayed, as the plan predicted.
        delayed_share_low        DOUBLE   Low end of the promised 80 % range.
        delayed_share_high       DOUBLE   High end of that range.
        actual_delayed_share     DOUBLE   Share of calls delayed in the replay. What really \
            happened is in observed_service.
        """,
    ),
    Table(
        "backtest_hour",
        "A plan and an hour of its week, as replayed.",
        "plan, hour_of_week",
        _PLAN
        + """
        hour_of_week             INTEGER  0 is Monday 00:00 to 01:00.
        calls                    BIGINT   Calls that came.
        predicted_delayed_share  DOUBLE   Share of calls delayed, as the plan predicted.
        actual_delayed_share     DOUBLE   Share of calls delayed in the replay; null with no calls.
        """,
    ),
    Table(
        "backtest_service",
        "One row per plan, measure of service and class of calls, as predicted and as replayed.",
        "plan, measure, priority",
        _PLAN
        + """
        measure    VARCHAR  As in plan_service, except that occupancy is not replayed.
        priority   VARCHAR  Name of the class of calls; null for all calls.
        calls      BIGINT   Calls that the measure is about.
        allowed    DOUBLE   The standard's limit.
        predicted  DOUBLE   The measure's value, as the plan predicted.
        actual     DOUBLE   Its value in the replay.
        actual_best  DOUBLE  With measured driving, the share that would have been late even if a \
            unit were always free.
        """,
    ),
    Table(
        "backtest_forecast",
        "A week's forecast against the calls that came. Errors are in calls.",
        "",
        """
        calls            DOUBLE  Calls that came on the days that the log covers.
        forecast_calls   DOUBLE  Calls forecast for those days.
        forecast_rmse    DOUBLE  Root mean square error of the forecast, by slot.
        plain_mean_rmse  DOUBLE  The same for the plain mean of the history weeks.
        forecast_mae     DOUBLE  Mean absolute error of the forecast, by slot.
        plain_mean_mae   DOUBLE  The same for the plain mean.
        p90_coverage     DOUBLE  Share of minutes in which the calls in service were at most \
            p90_smooth, rounded up.
        forecast_slot_error  DOUBLE  Sum of the slots' absolute errors. Divide by calls for a share.
        forecast_day_error   DOUBLE  Sum of the days' absolute errors.
        mean_8_weeks_calls   DOUBLE  The calls that a simple rival forecast gives: each slot's \
            mean over up to 8 weeks before.
        mean_8_weeks_slot_error  DOUBLE  Sum of that rival's absolute errors by slot.
        mean_8_weeks_day_error   DOUBLE  Sum of that rival's absolute errors by day.
        """,
    ),
]
