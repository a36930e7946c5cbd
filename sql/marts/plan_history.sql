SELECT
    own.run_id,
    own.queue,
    own.week_start,
    row_number() OVER week AS version,
    lead(own.version_id) OVER week IS NULL AS is_current,
    run.started_at AS planned_at,
    run.started_at_utc AS planned_at_utc,
    summary.paid_hours,
    summary.predicted_delayed_share,
    own.files,
    own.settings,
    run.version AS watchbill_version,
    (SELECT arg_max(run_id, version_id) FROM plan_version WHERE parent_id = own.version_id)
        AS last_run_id
FROM plan_version AS own
LEFT JOIN stored_run AS run USING (run_id)
LEFT JOIN stored_plan_summary AS summary
    ON summary.version_id = own.version_id AND summary.plan = {RECOMMENDED}
WHERE own.version_id = own.parent_id
WINDOW week AS (PARTITION BY own.queue, own.week_start ORDER BY own.version_id)
