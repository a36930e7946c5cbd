-- Any table of results by queue and week, at its current version.
SELECT version.run_id, version.queue, version.week_start, result.* EXCLUDE (version_id)
FROM query_table($stored) AS result
JOIN current_version AS version USING (version_id)
