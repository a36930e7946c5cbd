-- The rows of fleet $source from before $stop, each counted once. The newest file's row wins.
WITH files AS (
    SELECT file_id, row_number() OVER (ORDER BY last_arrival, rows_kept, path) AS newness
    FROM log_file
    WHERE source = $source AND in_use
), numbered AS (
    -- Look-alikes within one file are different failures: the nth matches the nth of another file.
    SELECT
        logged_failure.*,
        newness,
        row_number() OVER (
            PARTITION BY file_id, site, asset, kind, age, failed ORDER BY repaired, count, line
        ) AS nth
    FROM logged_failure JOIN files USING (file_id)
    WHERE failed IS NULL OR failed < $stop
)
SELECT site, asset, kind, age, failed, repaired, count, fleet_size
FROM numbered
QUALIFY 1 = if(
    row_id IS NULL,
    row_number() OVER (
        PARTITION BY row_id, site, asset, kind, age, failed, nth ORDER BY newness DESC
    ),
    row_number() OVER (PARTITION BY row_id ORDER BY newness DESC, line DESC)
)
ORDER BY ALL
