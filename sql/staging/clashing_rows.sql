-- Pairs of exports of $source, read alike, that have unlike rows with no id in the same minute.
WITH own AS NOT MATERIALIZED (
    SELECT file_id, newness, owner, kind, moment, age, detail,
        (mapping, coalesce(own.site, export.site), date_trunc('minute', moment)) AS place
    FROM export_row AS own JOIN counted_export AS export USING (file_id)
    WHERE source = $source AND id IS NULL AND moment IS NOT NULL
), shared_hours AS (
    SELECT date_trunc('hour', moment) FROM own GROUP BY ALL HAVING min(file_id) < max(file_id)
), unlike AS (
    FROM own WHERE date_trunc('hour', moment) IN (FROM shared_hours)
    QUALIFY newness = max(newness) OVER (PARTITION BY place, owner, kind, moment, age, detail)
), by_file AS (
    SELECT place, file_id, newness, min(moment) AS moment FROM unlike GROUP BY ALL
)
SELECT old.file_id, new.file_id, min(old.moment), max(old.moment)
FROM by_file AS old JOIN by_file AS new ON old.place = new.place AND old.newness < new.newness
GROUP BY ALL ORDER BY ALL
