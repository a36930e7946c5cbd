-- The calls of $source that arrived from $first up to $stop, each counted once.
-- $service_s is the source's service_time, or null where its log has the times.
-- The placeholder `folded` adds the rows of staging/folded_calls, for a source that has any.
-- The other two are filled in by tasks/ingest/counted.py.
WITH logged AS NOT MATERIALIZED (
    SELECT * REPLACE (
        if($split, queue, source) AS queue, coalesce(service_s, $service_s::DOUBLE) AS service_s
    )
    FROM counted_call
    WHERE source = $source AND arrived >= $first AND arrived < $stop AND fold_id IS NULL
), by_id AS (
    SELECT *, max(arrived) OVER same_id - min(arrived) OVER same_id > INTERVAL 12 HOUR AS id_reused
    FROM logged
    WHERE call_id IS NOT NULL
    WINDOW same_id AS (PARTITION BY site, call_id)
    QUALIFY row_number() OVER (same_id ORDER BY newness DESC, line DESC) = 1
), shared_hours AS (
    -- Only where files meet can a call be in two of them; the rest skip the costly comparison.
    SELECT date_trunc('hour', arrived) AS hour FROM logged GROUP BY ALL
    HAVING min(file_id) < max(file_id)
), overlapping AS (
    -- Look-alikes within one file are different calls: the nth matches the nth of another file.
    -- A later total for an interval corrects the earlier one, whatever its handle time.
    -- Rows under different mappings are never alike here: superseded_row has settled those.
    SELECT
        *,
        (mapping, site, queue, arrived_utc) AS place,
        if($totals, 0, service_s) AS alike_s,
        row_number() OVER (
            PARTITION BY file_id, place, alike_s, type, priority, abandoned ORDER BY line
        ) AS nth,
        count(*) OVER (PARTITION BY file_id, place) AS in_its_file
    FROM logged
    WHERE call_id IS NULL AND date_trunc('hour', arrived) IN (FROM shared_hours)
), matched AS (
    SELECT *, max(in_its_file) OVER (PARTITION BY place) AS most_in_a_file
    FROM overlapping
    QUALIFY row_number() OVER (
        PARTITION BY place, alike_s, type, priority, abandoned, nth ORDER BY newness DESC
    ) = 1
), once AS (
    FROM by_id
    UNION ALL BY NAME
    FROM logged WHERE call_id IS NULL AND date_trunc('hour', arrived) NOT IN (FROM shared_hours)
    UNION ALL BY NAME
    -- A call that was still open in one export gives way to its finished row in another.
    FROM matched
    QUALIFY alike_s IS NOT NULL OR most_in_a_file >= row_number() OVER (
        PARTITION BY place ORDER BY alike_s IS NULL, newness DESC, line
    )
    {folded}
)
SELECT
    queue, arrived, wait_s, service_s, response_s, abandoned, overflow, custody, type, priority,
    calls, coalesce(id_reused, false) AS id_reused, {is_first} AS is_first {places}
FROM once
