-- The checks of the last run, added up by source and not by queue. The name of a split queue is a
-- value from a log, and the Data Docs show no such value.
SELECT
    run_id, split_part(queue, '/', 1) AS source, stage, check_name,
    any_value(column_name) AS column_name, min(low) AS low, max(high) AS high,
    sum(checked)::BIGINT AS checked, sum(unexpected)::BIGINT AS unexpected,
    CASE
        WHEN bool_or(status = 'failed') THEN 'failed'
        WHEN bool_or(status = 'warning') THEN 'warning'
        ELSE 'passed'
    END AS status
FROM data_quality
WHERE run_id = (SELECT arg_max(run_id, started_at_utc) FROM run)
GROUP BY run_id, source, stage, check_name
ORDER BY source, stage, check_name
