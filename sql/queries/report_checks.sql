-- The current checks, counted by kind, with the newest message of each. They are those of each queue
-- in $1 for its week in $2, those on the files of the sources in $3, and all failures of those sources.
SELECT
    status,
    queue,
    check_name,
    count(*) AS times,
    arg_max(concat_ws(': ', file, message), (week_start, file)) AS message
FROM data_quality
WHERE is_current AND (
    (queue, week_start) IN (SELECT (unnest($1::VARCHAR[]), unnest($2::DATE[])))
    OR ((stage = 'file' OR status = 'failed') AND list_contains($3::VARCHAR[], split_part(queue, '/', 1)))
)
GROUP BY status, queue, check_name
ORDER BY status, queue, check_name
