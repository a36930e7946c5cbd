-- Pairs of exports of $source whose calls, with no id and no length, come at the same times: how
-- many do, and how many the thinner export has in the span that both cover.
WITH times AS MATERIALIZED (
    SELECT file_id, (mapping, site, queue, arrived_utc) AS place, arrived_utc, count(*) AS calls
    FROM counted_call
    WHERE source = $source AND call_id IS NULL AND service_s IS NULL
    GROUP BY ALL
), exports AS (
    SELECT file_id, min(arrived_utc) AS first, max(arrived_utc) AS last FROM times GROUP BY ALL
), pairs AS (
    SELECT one.file_id AS one_id, other.file_id AS other_id,
        sum(least(one.calls, other.calls)) AS shared
    FROM times AS one JOIN times AS other ON one.place = other.place AND one.file_id < other.file_id
    GROUP BY ALL
), inside AS (
    SELECT one_id, other_id, shared, times.file_id, sum(calls) AS calls
    FROM (SELECT *, unnest([one_id, other_id]) AS either_id FROM pairs)
    JOIN exports AS one ON one.file_id = one_id
    JOIN exports AS other ON other.file_id = other_id
    JOIN times ON times.file_id = either_id
    WHERE arrived_utc BETWEEN greatest(one.first, other.first) AND least(one.last, other.last)
    GROUP BY ALL
)
SELECT one_id, other_id, shared::BIGINT, min(calls)::BIGINT
FROM inside GROUP BY one_id, other_id, shared ORDER BY ALL
