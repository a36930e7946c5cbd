-- Promised and delivered in the first month of each plan, for the fleets in $1 up to the weeks in $2.
-- With no fleets, for all. A site's risk is over all those months, and the worst site is shown.
WITH asked AS (SELECT unnest($1::VARCHAR[]) AS fleet, unnest($2::DATE[]) AS until),
months AS (
    FROM depot_backtest LEFT JOIN asked USING (fleet)
    WHERE month = 1 AND (len($1::VARCHAR[]) = 0 OR week_start <= until)
), sites AS (
    SELECT fleet, site, avg(predicted_risk) AS promised, avg(actual_risk) AS delivered,
        sum(own.failures) AS failures, sum(predicted_fill_rate * own.failures) AS to_meet,
        sum(actual_fill_rate * own.failures) AS met
    FROM spares_backtest AS own SEMI JOIN months USING (fleet, week_start, month)
    GROUP BY ALL
)
FROM (
    SELECT fleet, count(*) AS plans, avg(spares) AS spares, avg(hindsight_spares) AS hindsight_spares
    FROM months GROUP BY fleet
)
JOIN (
    SELECT fleet, max(promised) AS predicted_risk, max(delivered) AS actual_risk,
        sum(to_meet) / nullif(sum(failures), 0) AS predicted_fill_rate,
        sum(met) / nullif(sum(failures), 0) AS actual_fill_rate
    FROM sites GROUP BY fleet
) USING (fleet)
JOIN (
    SELECT fleet, avg(predicted_in_depot) AS predicted_backlog, avg(actual_in_depot) AS actual_backlog,
        avg(predicted_turnaround_days) AS predicted_days, avg(actual_turnaround_days) AS actual_days
    FROM months GROUP BY fleet
) USING (fleet)
ORDER BY fleet
