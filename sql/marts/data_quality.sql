-- A check is current until a later run checks the same file, or the same queue and week.
SELECT
    checked.*,
    run.started_at_utc = max(run.started_at_utc) OVER (PARTITION BY queue, file, week_start, plan)
        AND NOT EXISTS (
            FROM log_file WHERE source = queue AND path = file AND NOT in_use
        ) AS is_current
FROM stored_data_quality AS checked
JOIN stored_run AS run USING (run_id)
