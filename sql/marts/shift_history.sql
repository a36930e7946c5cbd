-- The recommended shifts of every version of each week's plan, numbered as in plan_history.
SELECT run_id, queue, week_start, version, shift.* EXCLUDE (version_id, plan)
FROM (
    SELECT *, row_number() OVER (PARTITION BY queue, week_start ORDER BY version_id) AS version
    FROM plan_version
    WHERE version_id = parent_id
)
JOIN stored_schedule_shift AS shift USING (version_id)
WHERE plan = {RECOMMENDED}
