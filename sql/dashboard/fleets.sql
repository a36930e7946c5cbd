SELECT queue, week, month_start, failures, repairers, spares, worst_risk
FROM (
    SELECT fleet AS queue, week_start, month_start, failures, repairers, spares, worst_risk
    FROM depot_month
    JOIN (
        SELECT fleet, week_start, month, sum(spares) AS spares,
            max(CASE WHEN is_depot THEN 0 ELSE risk END) AS worst_risk
        FROM spares GROUP BY fleet, week_start, month
    ) AS held USING (fleet, week_start, month)
) AS months
JOIN weeks USING (queue, week_start)
