-- Each site's predicted and replayed service over the months of queries/fleet_months, which takes
-- $1 and $2. predicted_met and actual_met count the failures that get a spare at once.
-- A plan predicts nothing for a site that it did not know, so predicted_met is out of
-- predicted_failures: those of the months with a prediction, and null if there is none.
SELECT fleet, site, avg(predicted_risk) AS predicted_risk, avg(actual_risk) AS actual_risk,
    sum(site_month.failures)::BIGINT AS failures,
    sum(site_month.failures) FILTER (predicted_fill_rate IS NOT NULL)::BIGINT AS predicted_failures,
    sum(predicted_fill_rate * site_month.failures) AS predicted_met,
    sum(actual_fill_rate * site_month.failures) AS actual_met
FROM spares_backtest AS site_month
SEMI JOIN ({queries/fleet_months}) USING (fleet, week_start, month)
GROUP BY ALL
