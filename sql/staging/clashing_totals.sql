-- Each interval total of $source that a newer export replaces, beside the total that replaces it.
WITH totals AS (
    SELECT
        file_id, newness, id, coalesce(logged.site, export.site) AS site, owner, kind, utc, age,
        min(moment) AS moment, sum(count) AS count, round(avg(length), 3) AS length
    FROM export_row AS logged
    JOIN counted_export AS export USING (file_id)
    ANTI JOIN superseded_row USING (file_id, line)
    WHERE source = $source
    GROUP BY ALL
), reached AS (
    SELECT
        *,
        max(moment) FILTER (count > 0) OVER (PARTITION BY file_id) AS last,
        count(DISTINCT owner) OVER (PARTITION BY file_id) AS owners
    FROM totals
)
SELECT
    file_id, site, count, length,
    -- An export that was made during an interval has only part of its calls.
    coalesce(moment = last AND first(last) OVER newest > last, false) AS was_open,
    greatest(owners, first(owners) OVER newest) AS owners,
    first(file_id) OVER newest AS newer_id,
    first(count) OVER newest AS newer_count,
    first(length) OVER newest AS newer_length
FROM reached
WINDOW newest AS (PARTITION BY id, site, owner, kind, utc, age ORDER BY newness DESC)
QUALIFY file_id <> newer_id AND count > 0
ORDER BY file_id, newer_id
