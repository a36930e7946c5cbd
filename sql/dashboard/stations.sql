-- The calls nearest to each station: their late share in the log, and the one to expect. Where the
-- rota staffs a week worse than its plan, the prediction is the rota's.
SELECT queue, week, station, unit_hours, logged_late_share AS late_in_the_log,
    late_share AS late_predicted
FROM station_area AS area
JOIN weeks USING (queue, week_start)
WHERE plan = coalesce(
    (
        SELECT worse.plan FROM plan_summary AS worse
        WHERE worse.queue = area.queue AND worse.week_start = area.week_start
            AND worse.worse_than_plan
    ),
    {RECOMMENDED}
)
