SELECT queue, week, target_week, calls, calls_low, calls_high, people
FROM outlook_week JOIN weeks USING (queue, week_start)
