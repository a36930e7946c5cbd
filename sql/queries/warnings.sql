-- The newest current warning of each kind: on files, and on each queue in $1 for its week in $2.
-- With $3 'newest' they are those of each queue's newest week instead, and with 'all' of any week.
SELECT queue, arg_max(concat_ws(': ', file, message), (week_start, file)) AS message, count(*) AS times
FROM data_quality
WHERE is_current AND status = 'warning' AND (stage = 'file' OR $3 = 'all' OR (queue, week_start) IN (
    SELECT (unnest($1::VARCHAR[]), unnest($2::DATE[]))
    UNION ALL
    SELECT (queue, max(week_start)) FROM data_quality WHERE is_current AND $3 = 'newest' GROUP BY queue
))
GROUP BY queue, check_name
ORDER BY queue, min(stage), check_name
