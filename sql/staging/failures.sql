-- The rows of fleet $source from before $stop, each counted once. The newest file's row wins.
WITH numbered AS (
    -- Look-alikes within one file are different failures: the nth matches the nth of another file.
    SELECT
        *,
        row_number() OVER (
            PARTITION BY file_id, site, asset, kind, age, failed ORDER BY repaired, count, line
        ) AS nth
    FROM counted_failure
    WHERE source = $source AND (failed IS NULL OR failed < $stop)
), once_a_site AS (
    FROM numbered
    QUALIFY 1 = if(
        row_id IS NULL,
        row_number() OVER (
            PARTITION BY mapping, row_id, site, asset, kind, age, failed, nth ORDER BY newness DESC
        ),
        row_number() OVER (PARTITION BY site, row_id ORDER BY newness DESC, line DESC)
    )
)
-- Sites may number their orders alike. Only the same id at the same time has changed its site.
SELECT site, asset, kind, age, failed, repaired, count, fleet_size
FROM once_a_site
QUALIFY row_id IS NULL
    OR 1 = row_number() OVER (PARTITION BY row_id, asset, age, failed ORDER BY newness DESC, line DESC)
ORDER BY ALL
