-- Each queue or fleet that has been planned. A fleet is known by having a failure fit.
SELECT
    queue,
    split_part(queue, '/', 1) AS source,
    if(bool_or(version_id IN (SELECT version_id FROM stored_failure_fit)), 'failures', 'calls') AS kind,
    min(week_start) AS first_week,
    max(week_start) AS latest_week
FROM plan_version
GROUP BY queue
