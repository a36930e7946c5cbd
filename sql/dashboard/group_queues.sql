-- The calls that each group of [skills] should get from each queue that it takes.
SELECT queue, week, takes, calls
FROM group_queue JOIN weeks USING (queue, week_start)
