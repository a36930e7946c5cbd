-- The rows of the weekly table $stored that belong to the current version of each queue and week.
SELECT version.run_id, version.queue, version.week_start, result.* EXCLUDE (version_id)
FROM query_table($stored) AS result
JOIN current_version AS version USING (version_id)
