-- The rows of fleet $source from before $stop, each counted once. The newest file's row wins.
WITH numbered AS (
    -- Look-alikes within one file are different failures: the nth matches the nth of another file.
    SELECT
        *,
        row_number() OVER (
            PARTITION BY file_id, site, asset, kind, fold_id, age, failed ORDER BY repaired, count, line
        ) AS nth
    FROM counted_failure
    WHERE source = $source AND (failed IS NULL OR failed < $stop)
), once_a_site AS (
    FROM numbered
    QUALIFY 1 = if(
        row_id IS NULL,
        row_number() OVER (
            PARTITION BY mapping, row_id, site, asset, kind, fold_id, age, failed, nth ORDER BY newness DESC
        ),
        row_number() OVER (PARTITION BY site, row_id ORDER BY newness DESC, line DESC)
    )
), once AS (
    -- Sites may number their orders alike. A row has moved to another site only if its id and its
    -- time are both the same.
    FROM once_a_site
    QUALIFY row_id IS NULL
        OR 1 = row_number() OVER (PARTITION BY row_id, asset, age, failed ORDER BY newness DESC, line DESC)
), changes AS (
    -- An alarm is a failure unless the asset is already down. The next all-clear is its repair.
    SELECT * REPLACE (
        'failure' AS kind,
        min(failed) FILTER (kind = 'all clear') OVER (
            in_order ROWS BETWEEN CURRENT ROW AND UNBOUNDED FOLLOWING
        ) AS repaired
    ),
    -- A log with no dates tells the age at which the asset was back.
    min(age) FILTER (signal.kind = 'all clear' AND failed IS NULL) OVER (
        in_order ROWS BETWEEN CURRENT ROW AND UNBOUNDED FOLLOWING
    ) AS repaired_age
    FROM once AS signal
    WHERE signal.kind IN ('alarm', 'all clear')
    WINDOW in_order AS (PARTITION BY site, asset, fold_id ORDER BY failed, age, newness, line)
    QUALIFY signal.kind = 'alarm' AND lag(signal.kind) OVER in_order IS DISTINCT FROM 'alarm'
)
SELECT site, asset, kind, age, failed, repaired, count, fleet_size, repaired_age
FROM (FROM once WHERE kind NOT IN ('alarm', 'all clear') UNION ALL BY NAME FROM changes)
ORDER BY ALL
