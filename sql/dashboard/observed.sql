-- For each plan, its own week if that is over, or else the last week that is.
SELECT queue, week, observed.week_start, timed_calls, late_share
FROM observed_service AS observed JOIN weeks USING (queue)
WHERE priority IS NULL AND observed.week_start = (
    SELECT max(past.week_start) FROM observed_service AS past
    WHERE past.queue = weeks.queue AND past.week_start <= weeks.week_start
)
