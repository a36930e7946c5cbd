-- A JSON list of the files that hold rows which version $version_id used: the calls of a queue's
-- history, or a fleet's failures.
WITH version AS (
    SELECT split_part(queue, '/', 1) AS source, week_start FROM plan_version WHERE version_id = $version_id
)
SELECT to_json(coalesce(list({'file': path, 'sha256': sha256} ORDER BY path), []))::VARCHAR
FROM log_file JOIN version USING (source)
WHERE in_use AND counted AND file_id IN (
    SELECT file_id FROM logged_call
    WHERE arrived < (SELECT week_start FROM version)
        AND arrived >= (SELECT min(day) FROM stored_history_day WHERE version_id = $version_id)
    UNION
    SELECT file_id FROM logged_failure WHERE failed IS NULL OR failed < (SELECT week_start FROM version)
)
