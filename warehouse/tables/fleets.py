"""The published tables about failures, repairs and stock."""

from warehouse.tables.declaration import Table

_MONTH = """
    month        INTEGER  1 is the first month of the plan.
    month_start  DATE     The first day of that month.
"""


def _fleet_table(name: str, grain: str, key: str, declared: str) -> Table:
    return Table(name, grain, key, declared, owner="fleet")


FLEET_TABLES = [
    _fleet_table(
        "failure_fit",
        "One row per fleet, with the power law fitted to its log: k t^beta failures are "
        "expected by age t.",
        "",
        """
        clock              VARCHAR  "asset" if t is the age of one asset, and "fleet" if it is the \
            whole fleet's use.
        age_unit           VARCHAR  The unit of age: the age column's name, "days", or "usage" as \
            the settings count it.
        beta               DOUBLE   Under 1, failures grow rarer with age; over 1, more frequent.
        k                  DOUBLE   Failures expected by age 1.
        eta                DOUBLE   Age by which one failure is expected.
        failures           BIGINT   The failures that were fitted. If the settings give the law, \
            this and the fit's statistics are null.
        assets             BIGINT   Assets watched.
        assets_in_service  BIGINT   The assets that the forecast covers.
        confidence         DOUBLE   The confidence level of the bounds here and in the forecast.
        beta_low           DOUBLE   Lower bound of beta, allowing for dispersion.
        beta_high          DOUBLE   Upper bound of beta.
        k_low              DOUBLE   Lower bound of k.
        k_high             DOUBLE   Upper bound of k.
        beta_se            DOUBLE   Standard error of beta, if failures are a Poisson process.
        unbiased_beta      DOUBLE   Crow's unbiased estimate of beta. Null unless every asset was \
            watched from new.
        beta_within        DOUBLE   Beta when each site or asset has its own rate. Null unless \
            their rates clearly differ.
        log_likelihood     DOUBLE   The log-likelihood of the fitted law.
        trend_p            DOUBLE   P-value of the trend test. A small value says that the rate \
            changes with age.
        fit_p              DOUBLE   P-value of the test of fit. A small value says that the power \
            law fits poorly.
        dispersion         DOUBLE   Variance over mean of failures in bands of age; 1 for Poisson.
        trend              VARCHAR  "improving", "worsening" or "steady". "steady" means that no \
            trend was shown, or that the law fits poorly.
        verdict            VARCHAR  The trend in words, and what the forecast uses.
        forecast_method    VARCHAR  "power_law" or "steady", followed by any of "+season", \
            "+step", "+last_year" and "+latest".
        early_rows         BIGINT   Failures that were left out, as they are dated before the log \
            really began.
        recent_days        DOUBLE   The days watched in the log's last 13 weeks, or in up to 52 if \
            failures are few.
        recent_failures    DOUBLE   The failures in recent_days, to compare with the forecast.
        far_from_recent    VARCHAR  Why the forecast is more than a fifth away from the recent \
            rate. Null if it is not.
        """,
    ),
    _fleet_table(
        "failure_curve",
        "One row per age, with the failures up to that age as observed and as fitted.",
        "age",
        """
        age       DOUBLE  The age of an asset, or the fleet's use. See clock in failure_fit.
        watched   BIGINT  Assets watched at that age.
        observed  DOUBLE  Mean cumulative failures of an asset, from the first age watched.
        fitted    DOUBLE  The cumulative failures that the power law gives.
        fitted_within  DOUBLE  The cumulative failures that beta_within gives, with each asset at \
            its own rate.
        """,
    ),
    _fleet_table(
        "failure_forecast",
        "A site and month: the failures to expect.",
        "site, month",
        """
        site  VARCHAR  The site, or "all" if the log has no site column.
        """
        + _MONTH
        + """
        days           INTEGER  Length of the month.
        usage          DOUBLE   Use of the site's assets together, in the unit of age.
        failures       DOUBLE   Expected failures.
        failures_low   INTEGER  Low end of the prediction interval. Do not add it up over sites or \
            months.
        failures_high  INTEGER  High end of the prediction interval.
        level_factor   DOUBLE   The site's forecast divided by the fitted curve's. It is 1 unless \
            they clearly differ.
        """,
    ),
    _fleet_table(
        "failure_backtest",
        "One row per site and month at the end of the log, as forecast from the log before "
        "those months.",
        "site, month",
        """
        site           VARCHAR  The site.
        month          INTEGER  How many months ahead the forecast was. Null for a log with no \
            dates, where the last fifth of each asset's record is tested.
        month_start    DATE     The first day of that month.
        actual         DOUBLE   Failures that came.
        forecast       DOUBLE   Failures forecast.
        forecast_low   INTEGER  Low end of the prediction interval.
        forecast_high  INTEGER  High end of the prediction interval.
        constant_rate  DOUBLE   The failures that the site's mean rate so far would have forecast.
        """,
    ),
    _fleet_table(
        "depot_month",
        "One row per month at the repair depot. Counts of units in transit, waiting and in "
        "repair are means over the month.",
        "month",
        _MONTH
        + """
        failures             DOUBLE   Failures expected in the month, at all sites.
        arrivals             DOUBLE   Units that reach the depot in the month.
        repairers            INTEGER  Repairers, each working hours_per_week. It includes the \
            repairers' worth of any overtime, added shift or subcontractor in depot_capacity.
        in_transit           DOUBLE   Units on their way to the depot.
        waiting              DOUBLE   Units waiting at the depot for a repairer.
        in_repair            DOUBLE   Units being repaired.
        in_depot_p90         INTEGER  For 90 % of the time, at most this many units are waiting or \
            in repair.
        in_depot_at_end      DOUBLE   Units waiting or in repair at the month's end.
        utilisation          DOUBLE   Share of a repairer's time spent on repairs.
        offered_utilisation  DOUBLE   The work that arrives, divided by the work that the \
            repairers can do. It can be over 1.
        repair_days          DOUBLE   Mean calendar days that one repair takes, hours off duty \
            included.
        turnaround_days      DOUBLE   Mean days of waiting and repair, for the units that arrive \
            in the month.
        backlog_at_start     INTEGER  Units at the depot when the plan begins.
        from_log             BOOLEAN  True if the month was simulated from the log's own bursts, \
            and false if by formula.
        on_target            BOOLEAN  Whether the depot keeps up, and meets its utilisation or \
            turnaround.
        """,
    ),
    _fleet_table(
        "depot_distribution",
        "One row per month and number of units, with the share of the month for which there are "
        "exactly that many.",
        "month, units",
        _MONTH
        + """
        units         INTEGER  The number of units.
        p_in_transit  DOUBLE   Share of the time that so many are on their way to the depot.
        p_waiting     DOUBLE   Share of the time that so many wait for a repairer.
        p_in_repair   DOUBLE   Share of the time that so many are being repaired.
        p_in_depot    DOUBLE   Share of the time that so many are waiting or being repaired.
        """,
    ),
    _fleet_table(
        "spares",
        "One row per month for each site and for the depot, with the spares to own for that place.",
        "is_depot, site, month",
        """
        site      VARCHAR  The site, or "depot".
        is_depot  BOOLEAN  True for the depot's row, even if a site is also named "depot".
        """
        + _MONTH
        + """
        spares        INTEGER  The spares to hold there, in the best split that meets the target \
            at every site.
        risk          DOUBLE   Share of the time that at least one failure there is waiting for a \
            spare.
        fill_rate     DOUBLE   Share of its failures that get a spare at once.
        backorders    DOUBLE   Mean failures waiting for a spare. The sites' figures include the \
            depot's, so do not add the two.
        spares_alone  INTEGER  What the site would need if the depot held none.
        """,
    ),
    _fleet_table(
        "spares_curve",
        "One row per month and total stock of spares, with the service from the best split of "
        "that stock.",
        "month, spares",
        _MONTH
        + """
        spares      INTEGER  Spares at the depot and the sites together.
        at_depot    INTEGER  Of those, at the depot.
        backorders  DOUBLE   Mean failures waiting for a spare, at all sites.
        worst_risk  DOUBLE   Share of the time that the worst site waits for a spare.
        """,
    ),
    _fleet_table(
        "depot_capacity",
        "One row per month, with the cheapest mix of staff, overtime and repairs sent out. "
        "Empty unless cost is set under [depot].",
        "month",
        _MONTH
        + """
        permanent       INTEGER  Permanent repairers.
        hired           INTEGER  Permanent repairers added since the month before, or in month 1 \
            to those employed. Negative if some leave.
        overtime_hours  DOUBLE   The permanent repairers' hours of overtime in the month, added up.
        added_shift     INTEGER  Repairers on an added shift.
        subcontracted   DOUBLE   Repairs that are sent out.
        cost            DOUBLE   The month's cost of the whole mix, at the prices under [depot].
        """,
    ),
    _fleet_table(
        "fleet_advice",
        "One row per fleet, with the spares and repairers to have from the plan's first month.",
        "",
        """
        spares           INTEGER  Spares in the first month, depot and sites together.
        at_depot         INTEGER  Of those, at the depot.
        most_spares      INTEGER  Spares in the month that needs the most.
        owned            INTEGER  The setting owned under [spares]; null if it is not set.
        repairers        INTEGER  Permanent repairers in the first month.
        most_repairers   INTEGER  Permanent repairers in the month that has the most.
        employed         INTEGER  The setting employed under [depot]; null if it is not set.
        hours_per_week   DOUBLE   The hours that each repairer works. 168 is a post staffed round \
            the clock.
        from_downtime    BOOLEAN  Whether the log's downtime stood in for the repair time.
        worst_risk       DOUBLE   Share of the time spent waiting for a spare, in the worst site \
            and month.
        least_fill_rate  DOUBLE   The lowest fill rate of any site and month. Null unless \
            fill_rate is the target.
        stock_is_given   BOOLEAN  True if stock under [spares] gives the spares, and false if \
            Watchbill chose them.
        needed_spares    INTEGER  With a given stock, the spares that would meet the target. Null \
            if no number would.
        """,
    ),
    _fleet_table(
        "depot_backtest",
        "One row per finished month of a plan, with the real failures replayed against its "
        "repairers.",
        "month",
        _MONTH
        + """
        repairers                  INTEGER  The repairers in the plan.
        spares                     INTEGER  The spares in the plan, depot and sites together.
        hindsight_spares           INTEGER  The fewest spares that would have met the target that \
            month.
        forecast_failures          DOUBLE   Failures that the plan forecast.
        failures                   BIGINT   Failures that came.
        predicted_waiting          DOUBLE   Mean units waiting for a repairer, as the plan \
            predicted.
        actual_waiting             DOUBLE   Mean units waiting for a repairer in the replay.
        predicted_in_depot         DOUBLE   Mean units waiting or in repair, as the plan predicted.
        actual_in_depot            DOUBLE   Mean units waiting or in repair in the replay.
        predicted_turnaround_days  DOUBLE   Mean days of waiting and repair, as the plan predicted.
        actual_turnaround_days     DOUBLE   Mean days of waiting and repair in the replay.
        real_repair_times          BOOLEAN  True if the replay used the log's downtimes, and false \
            if it drew repair times at random.
        """,
    ),
    _fleet_table(
        "spares_backtest",
        "One row per site and finished month of a plan, with the real failures replayed against "
        "its spares.",
        "site, month",
        """
        site  VARCHAR  The site. If the plan did not know of it, the predictions are null.
        """
        + _MONTH
        + """
        spares                INTEGER  Held at the site, as planned.
        forecast_failures     DOUBLE   Failures that the plan forecast.
        failures              BIGINT   Failures that came.
        predicted_risk        DOUBLE   Share of the time spent waiting for a spare, as the plan \
            predicted.
        actual_risk           DOUBLE   Share of the time spent waiting for a spare in the replay.
        predicted_fill_rate   DOUBLE   Share of failures that get a spare at once, as the plan \
            predicted.
        actual_fill_rate      DOUBLE   Share that got a spare at once in the replay; null with no \
            failures.
        predicted_backorders  DOUBLE   Mean failures waiting for a spare, as the plan predicted.
        actual_backorders     DOUBLE   Mean failures waiting for a spare in the replay.
        """,
    ),
    _fleet_table(
        "stock_policy",
        "One row per part that repairs use up, with how to order it. It rests on up to a year "
        "of forecast failures.",
        "part",
        """
        part             VARCHAR  Its name.
        policy           VARCHAR  The ordering policy that the settings give.
        demand_per_year  DOUBLE   Parts expected to be used.
        reorder_point    DOUBLE   Order when the stock, plus parts on order, less parts owed, \
            falls to this.
        order_quantity   DOUBLE   How many to order. Null if the policy orders up to a level.
        order_up_to      DOUBLE   The level to order up to at a review.
        risk             DOUBLE   Chance of running out in one order cycle. Null for "eoq".
        cost_per_year    DOUBLE   Yearly cost of ordering and holding, and of shortage if that has \
            a price.
        """,
    ),
]
