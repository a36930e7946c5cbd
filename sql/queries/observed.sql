-- The service that the log shows, for each queue in $1 and its planned week in $2. It is of that
-- week if the week is over, and otherwise of the last finished week before it.
SELECT shown.planned_week, observed_service.*
FROM (SELECT unnest($1::VARCHAR[]) AS queue, unnest($2::DATE[]) AS planned_week) AS shown
JOIN observed_service USING (queue)
WHERE week_start <= planned_week
QUALIFY week_start = max(week_start) OVER (PARTITION BY queue, planned_week)
ORDER BY queue, planned_week, priority IS NOT NULL, within_s, priority
