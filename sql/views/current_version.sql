-- The newest recommended plan of each queue and week, and the newest of each part built on it.
SELECT *
FROM plan_version
WHERE parent_id IN (
    SELECT max(version_id) FROM plan_version WHERE version_id = parent_id GROUP BY queue, week_start
)
QUALIFY version_id = max(version_id) OVER (PARTITION BY parent_id, part)
