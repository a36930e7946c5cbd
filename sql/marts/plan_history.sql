-- Every version of each week's plan. A row of plan_version that is its own parent is the plan
-- itself. The other rows are parts that joined it later.
SELECT
    planned.run_id,
    planned.queue,
    planned.week_start,
    row_number() OVER week AS version,
    lead(planned.version_id) OVER week IS NULL AS is_current,
    run.started_at AS planned_at,
    run.started_at_utc AS planned_at_utc,
    summary.paid_hours,
    summary.predicted_delayed_share,
    planned.files,
    planned.settings,
    run.version AS watchbill_version,
    (SELECT arg_max(run_id, version_id) FROM plan_version WHERE parent_id = planned.version_id)
        AS last_run_id
FROM plan_version AS planned
LEFT JOIN stored_run AS run USING (run_id)
LEFT JOIN stored_plan_summary AS summary
    ON summary.version_id = planned.version_id AND summary.plan = {RECOMMENDED}
WHERE planned.version_id = planned.parent_id
WINDOW week AS (PARTITION BY planned.queue, planned.week_start ORDER BY planned.version_id)
