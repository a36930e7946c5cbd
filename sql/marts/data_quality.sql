-- A check is current if the last run made it, or while its file or plan is the one in use.
-- A file or plan that was refused is checked again in every run.
SELECT
    checked.*,
    checked.run_id = (SELECT arg_max(run_id, started_at_utc) FROM stored_run)
    OR EXISTS (
        FROM log_file AS loaded
        WHERE loaded.in_use AND loaded.is_latest AND loaded.run_id = checked.run_id
            AND loaded.source = checked.queue AND loaded.path = checked.file
    ) OR EXISTS (
        FROM current_version AS version
        WHERE version.run_id = checked.run_id AND checked.stage <> 'run'
            AND version.queue = checked.queue AND version.week_start = checked.week_start
    ) AS is_current
FROM stored_data_quality AS checked
