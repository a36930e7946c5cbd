-- The fit, the failures forecast, and the fewest and most repairers and spares of any month,
-- for each fleet in $1 and its week in $2.
SELECT fleet, week_start, beta, k, trend, verdict, ahead.* EXCLUDE (fleet, week_start),
    fewest_repairers, most_repairers, fewest_spares, most_spares,
    recent_days, recent_failures, far_from_recent
FROM failure_fit
LEFT JOIN (
    SELECT fleet, week_start, min(month_start) AS month_start, max(month) AS months,
        sum(failures) AS forecast_failures, (sum(days) // count(DISTINCT site))::BIGINT AS forecast_days
    FROM failure_forecast GROUP BY ALL
) AS ahead USING (fleet, week_start)
LEFT JOIN (
    SELECT fleet, week_start, min(repairers) AS fewest_repairers, max(repairers) AS most_repairers
    FROM depot_month GROUP BY ALL
) USING (fleet, week_start)
LEFT JOIN (
    SELECT fleet, week_start, min(total) AS fewest_spares, max(total) AS most_spares
    FROM (SELECT fleet, week_start, month, sum(spares) AS total FROM spares GROUP BY ALL)
    GROUP BY ALL
) USING (fleet, week_start)
WHERE (fleet, week_start) IN (SELECT (unnest($1::VARCHAR[]), unnest($2::DATE[])))
ORDER BY fleet, week_start
