-- The first month of each current plan for a fleet, with its mix of capacity if it has one.
WITH first_month AS (
    SELECT version_id, queue, week_start, month, repairers
    FROM stored_depot_month JOIN current_version USING (version_id)
    QUALIFY month = min(month) OVER (PARTITION BY version_id)
),
month_length AS (
    SELECT version_id, month, max(days) AS days FROM stored_failure_forecast GROUP BY ALL
)
SELECT first_month.queue, first_month.week_start, repairers, days, permanent, overtime_hours,
    added_shift, subcontracted, cost AS cost_of_mix
FROM first_month
LEFT JOIN month_length USING (version_id, month)
LEFT JOIN stored_depot_capacity USING (version_id, month)
