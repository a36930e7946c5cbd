-- The checks of run $3, and those behind the weeks in $1 and $2.
SELECT status, queue, check_name, count(*) AS times, max(message) AS message
FROM data_quality
WHERE run_id = $3
    OR (is_current AND (queue, week_start) IN (SELECT (unnest($1::VARCHAR[]), unnest($2::DATE[]))))
GROUP BY status, queue, check_name
ORDER BY status = 'passed', status, queue, check_name
