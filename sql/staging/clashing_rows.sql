-- Pairs of exports of $source, read with the same mapping, that have differing rows with no id in
-- the same minute. Each pair comes with the first and last time at which that happens.
WITH without_id AS NOT MATERIALIZED (
    SELECT file_id, newness, owner, kind, moment, age, detail,
        (mapping, coalesce(logged.site, export.site), date_trunc('minute', moment)) AS place
    FROM export_row AS logged JOIN counted_export AS export USING (file_id)
    WHERE source = $source AND id IS NULL AND moment IS NOT NULL
), shared_hours AS (
    SELECT date_trunc('hour', moment) FROM without_id
    GROUP BY ALL HAVING min(file_id) < max(file_id)
), unlike AS (
    FROM without_id WHERE date_trunc('hour', moment) IN (FROM shared_hours)
    QUALIFY newness = max(newness) OVER (PARTITION BY place, owner, kind, moment, age, detail)
), by_file AS (
    SELECT place, file_id, newness, min(moment) AS moment FROM unlike GROUP BY ALL
)
SELECT old.file_id, new.file_id, min(old.moment), max(old.moment)
FROM by_file AS old JOIN by_file AS new ON old.place = new.place AND old.newness < new.newness
GROUP BY ALL ORDER BY ALL
