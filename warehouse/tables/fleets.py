"""The published tables about failures, repairs and stock."""

from warehouse.tables.declaration import Table

_MONTH = """
    month        INTEGER  1 is the first month of the plan.
    month_start  DATE     Its first day.
"""


def _fleet_table(name: str, grain: str, key: str, declared: str) -> Table:
    return Table(name, grain, key, declared, owner="fleet")


FLEET_TABLES = [
    _fleet_table(
        "failure_fit",
        "A fleet: its power law, by which k t^beta failures are expected by age t.",
        "",
        """
        clock              VARCHAR  Whose age t is: one "asset"'s, or the whole "fleet"'s.
        age_unit           VARCHAR  The age column's name, "days", or "usage" from the settings.
        beta               DOUBLE   Under 1, failures grow rarer with age; over 1, more frequent.
        k                  DOUBLE   Failures expected by age 1.
        eta                DOUBLE   Age by which one failure is expected.
        failures           BIGINT   Failures fitted. Null for a known law, as are the fit's figures.
        assets             BIGINT   Assets watched.
        assets_in_service  BIGINT   Those that the forecast is for.
        confidence         DOUBLE   Of the bounds here and in the forecast.
        beta_low           DOUBLE   Lower bound, allowing for dispersion.
        beta_high          DOUBLE   Upper bound.
        k_low              DOUBLE   Lower bound.
        k_high             DOUBLE   Upper bound.
        beta_se            DOUBLE   Standard error for a Poisson process.
        unbiased_beta      DOUBLE   Where every asset was watched from new.
        beta_within        DOUBLE   With a level for each site or asset, where they differ.
        log_likelihood     DOUBLE   At the fit.
        trend_p            DOUBLE   A small value says that the rate changes with age.
        fit_p              DOUBLE   A small value says that it is no power of age.
        dispersion         DOUBLE   Variance over mean of failures in bands of age; 1 for Poisson.
        trend              VARCHAR  "improving", "worsening" or "steady": none shown, or a poor fit.
        verdict            VARCHAR  The same in words, with what the forecast uses.
        forecast_method    VARCHAR  "power_law" or "steady", then "+season+step+last_year+latest".
        early_rows         BIGINT   Failures left out, as they began before the log's feed did.
        recent_days        DOUBLE   Days watched in the log's last 13 weeks; up to 52 if few fail.
        recent_failures    DOUBLE   Failures in them: the yardstick for the forecast.
        far_from_recent    VARCHAR  Where the forecast is over a fifth from that rate, the reason.
        """,
    ),
    _fleet_table(
        "failure_curve",
        "An age: the failures so far, against the fitted curve.",
        "age",
        """
        age       DOUBLE  On the fit's clock.
        watched   BIGINT  Assets watched at that age.
        observed  DOUBLE  Mean cumulative failures of an asset, from the first age watched.
        fitted    DOUBLE  The same by the power law.
        fitted_within  DOUBLE  The same by beta_within, with each asset at its own level.
        """,
    ),
    _fleet_table(
        "failure_forecast",
        "A site and month: the failures to expect.",
        "site, month",
        """
        site  VARCHAR  "all" where there is no site column.
        """
        + _MONTH
        + """
        days           INTEGER  Length of the month.
        usage          DOUBLE   Use of the site's assets together, in the unit of age.
        failures       DOUBLE   Expected failures.
        failures_low   INTEGER  Low end of the prediction interval. Ends do not add up.
        failures_high  INTEGER  High end.
        level_factor   DOUBLE   The site's level over the curve's; 1 unless clearly different.
        """,
    ),
    _fleet_table(
        "failure_backtest",
        "A site and one of the log's last months, as forecast from the log before those months.",
        "site, month",
        """
        site           VARCHAR  The site.
        month          INTEGER  Months ahead. Null with ages alone: the last fifth of each window.
        month_start    DATE     Its first day.
        actual         DOUBLE   Failures that came.
        forecast       DOUBLE   Failures forecast.
        forecast_low   INTEGER  Low end of the interval.
        forecast_high  INTEGER  High end.
        constant_rate  DOUBLE   The site's mean rate so far, times its use.
        """,
    ),
    _fleet_table(
        "depot_month",
        "A month at the repair depot. Counts are means over the month unless marked.",
        "month",
        _MONTH
        + """
        failures             DOUBLE   At all sites.
        arrivals             DOUBLE   Units that reach the depot.
        repairers            INTEGER  Each working hours_per_week. depot_capacity says who.
        in_transit           DOUBLE   Units on their way to the depot.
        waiting              DOUBLE   Units waiting there.
        in_repair            DOUBLE   Units being repaired.
        in_depot_p90         INTEGER  Waiting or in repair: not exceeded 90 % of the time.
        in_depot_at_end      DOUBLE   Waiting or in repair at the month's end.
        utilisation          DOUBLE   Share of a repairer's time spent on repairs.
        offered_utilisation  DOUBLE   Work arriving over work possible; can pass 1.
        repair_days          DOUBLE   Mean time of one repair, on the calendar.
        turnaround_days      DOUBLE   Mean wait plus repair of the month's arrivals.
        backlog_at_start     INTEGER  Units at the depot when the plan begins.
        from_log             BOOLEAN  Whether it comes from replaying the log's own bursts.
        on_target            BOOLEAN  Whether the depot keeps up and meets its rule.
        """,
    ),
    _fleet_table(
        "depot_distribution",
        "A month and a number of units: how much of the month there are that many.",
        "month, units",
        _MONTH
        + """
        units         INTEGER  The number.
        p_in_transit  DOUBLE   On their way to the depot.
        p_waiting     DOUBLE   Waiting there.
        p_in_repair   DOUBLE   Being repaired.
        p_in_depot    DOUBLE   Waiting or being repaired.
        """,
    ),
    _fleet_table(
        "spares",
        "A site or the depot, and a month: the spare units to own for it.",
        "is_depot, site, month",
        """
        site      VARCHAR  The site, or "depot".
        is_depot  BOOLEAN  Tells the depot from a site of that name.
        """
        + _MONTH
        + """
        spares        INTEGER  In the best split that meets the target at every site.
        risk          DOUBLE   Share of the time that a failure there waits for a spare.
        fill_rate     DOUBLE   Share of its failures met at once.
        backorders    DOUBLE   Mean failures waiting. The depot's are part of the sites'.
        spares_alone  INTEGER  What the site would need if the depot held none.
        """,
    ),
    _fleet_table(
        "spares_curve",
        "A month and a total stock: the least backorders that it can give.",
        "month, spares",
        _MONTH
        + """
        spares      INTEGER  In all.
        at_depot    INTEGER  Of those, at the depot.
        backorders  DOUBLE   Mean failures waiting for a spare, at all sites.
        worst_risk  DOUBLE   The highest risk of any site.
        """,
    ),
    _fleet_table(
        "depot_capacity",
        "A month: the cheapest mix that does the work of its repairers. It needs the depot's cost.",
        "month",
        _MONTH
        + """
        permanent       INTEGER  Permanent repairers.
        hired           INTEGER  The change from the month before, or from employed.
        overtime_hours  DOUBLE   Their overtime, in all.
        added_shift     INTEGER  Repairers on an added shift.
        subcontracted   DOUBLE   Repairs that are sent out.
        cost            DOUBLE   Of all of these.
        """,
    ),
    _fleet_table(
        "fleet_advice",
        "A fleet: what to have from the plan's first month.",
        "",
        """
        spares           INTEGER  Spares in the first month, depot and sites together.
        at_depot         INTEGER  Of those, at the depot.
        most_spares      INTEGER  In the month that needs the most.
        owned            INTEGER  As set; null if not.
        repairers        INTEGER  Permanent repairers in the first month.
        most_repairers   INTEGER  In the month that has the most.
        employed         INTEGER  As set; null if not.
        hours_per_week   DOUBLE   That each works.
        from_downtime    BOOLEAN  Whether the log's downtime stood in for the repair time.
        worst_risk       DOUBLE   The highest of any site and month.
        least_fill_rate  DOUBLE   The lowest, where that is the target.
        stock_is_given   BOOLEAN  Whether the spares are the settings' stock, and so not chosen.
        needed_spares    INTEGER  If so, what the target takes; null if no stock could meet it.
        """,
    ),
    _fleet_table(
        "depot_backtest",
        "A finished month of a plan: the failures that came, replayed against its repairers.",
        "month",
        _MONTH
        + """
        repairers                  INTEGER  As planned.
        spares                     INTEGER  As planned, depot and sites together.
        hindsight_spares           INTEGER  The fewest that would have met the target that month.
        forecast_failures          DOUBLE   As promised.
        failures                   BIGINT   Failures that came.
        predicted_waiting          DOUBLE   Mean units waiting for a repairer, as promised.
        actual_waiting             DOUBLE   As replayed.
        predicted_in_depot         DOUBLE   Mean backlog, waiting or in repair, as promised.
        actual_in_depot            DOUBLE   As replayed.
        predicted_turnaround_days  DOUBLE   As promised.
        actual_turnaround_days     DOUBLE   As replayed.
        real_repair_times          BOOLEAN  False where the log has none, and they were drawn.
        """,
    ),
    _fleet_table(
        "spares_backtest",
        "A site and a finished month of a plan: its failures, replayed against the spares.",
        "site, month",
        """
        site  VARCHAR  The site. One that the plan did not know has no promises.
        """
        + _MONTH
        + """
        spares                INTEGER  Held at the site, as planned.
        forecast_failures     DOUBLE   As promised.
        failures              BIGINT   Failures that came.
        predicted_risk        DOUBLE   Share of the time that a failure waits, as promised.
        actual_risk           DOUBLE   As replayed.
        predicted_fill_rate   DOUBLE   Share of failures met at once, as promised.
        actual_fill_rate      DOUBLE   As replayed; null with no failures.
        predicted_backorders  DOUBLE   Mean failures waiting, as promised.
        actual_backorders     DOUBLE   As replayed.
        """,
    ),
    _fleet_table(
        "stock_policy",
        "A part that repairs use up: how to order it, for the next year's failures at most.",
        "part",
        """
        part             VARCHAR  Its name.
        policy           VARCHAR  As set.
        demand_per_year  DOUBLE   Parts expected to be used.
        reorder_point    DOUBLE   Order when stock plus orders less backorders falls to this.
        order_quantity   DOUBLE   How many to order, or null where it is order_up_to.
        order_up_to      DOUBLE   The level to order up to at a review.
        risk             DOUBLE   Chance of running out in a cycle. Null for "eoq".
        cost_per_year    DOUBLE   Of ordering, holding and, where priced, shortage.
        """,
    ),
]
