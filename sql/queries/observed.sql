-- For each queue in $1 and its planned week in $2: that week if it is over, else the last that is.
SELECT shown.planned_week, observed_service.*
FROM (SELECT unnest($1::VARCHAR[]) AS queue, unnest($2::DATE[]) AS planned_week) AS shown
JOIN observed_service USING (queue)
WHERE week_start <= planned_week
QUALIFY week_start = max(week_start) OVER (PARTITION BY queue, planned_week)
ORDER BY queue, planned_week, priority IS NOT NULL, within_s, priority
