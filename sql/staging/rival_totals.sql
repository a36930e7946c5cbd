-- Each total of $source that gives way to another file's for the same time, beside that one.
WITH totals AS (
    SELECT
        file_id, newness, id, coalesce(own.site, export.site) AS site, owner, kind, utc, age,
        min(moment) AS moment, sum(count) AS count, round(avg(length), 3) AS length
    FROM export_row AS own
    JOIN counted_export AS export USING (file_id)
    ANTI JOIN superseded_row USING (file_id, line)
    WHERE source = $source
    GROUP BY ALL
)
SELECT
    file_id, owner, moment, age, count, length,
    first(file_id) OVER newest AS newer_id,
    first(count) OVER newest AS newer_count,
    first(length) OVER newest AS newer_length
FROM totals
WINDOW newest AS (PARTITION BY id, site, owner, kind, utc, age ORDER BY newness DESC)
QUALIFY file_id <> newer_id AND count > 0
ORDER BY file_id, newer_id, moment, age, owner
