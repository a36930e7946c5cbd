-- The exports and rows that count. Where exports overlap, a call is still in each of them.
CREATE OR REPLACE VIEW counted_export AS
SELECT
    file_id, source, site, has_old_id,
    row_number() OVER (ORDER BY newness NULLS LAST, last_arrival, path) AS newness,
    dense_rank() OVER (ORDER BY mapping) AS mapping
FROM log_file
WHERE in_use AND counted;

-- An id under an earlier mapping may be the very one that was given up for being reused.
CREATE OR REPLACE VIEW counted_call AS
SELECT
    logged.* REPLACE (
        coalesce(logged.site, export.site) AS site,
        if(has_old_id, call_id || ' ' || arrived, call_id) AS call_id
    ),
    source, newness, mapping
FROM logged_call AS logged
JOIN counted_export AS export USING (file_id)
ANTI JOIN superseded_row USING (file_id, line);

CREATE OR REPLACE VIEW counted_failure AS
SELECT
    logged.* REPLACE (
        if(has_old_id, row_id || concat_ws(' ', '', logged.site, asset, failed, age), row_id) AS row_id
    ),
    source, newness, mapping
FROM logged_failure AS logged
JOIN counted_export USING (file_id)
ANTI JOIN superseded_row USING (file_id, line);

-- Calls and failures in one shape, for comparing two exports. Look-alikes agree in `detail` too.
CREATE OR REPLACE VIEW export_row AS
SELECT
    file_id, line, 'call' AS kind, call_id AS id, site, queue AS owner, arrived AS moment,
    arrived_utc AS utc, NULL::DOUBLE AS age, service_s AS length, calls AS count,
    arrived + to_seconds(coalesce(wait_s, 0) + service_s) AS ended,
    concat_ws('|', service_s, type, priority, abandoned) AS detail
FROM logged_call
UNION ALL
SELECT file_id, line, kind, row_id, site, asset, failed, failed, age, epoch(repaired), count, repaired, ''
FROM logged_failure;
