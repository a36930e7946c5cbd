-- The days on which $source's interval totals have blank counts, in a file that writes 0 for no
-- calls. Such a blank is missing data, unless another export fills it. A day is listed if its blanks
-- would usually hold over a twentieth of a day's calls.
WITH totals AS (
    SELECT file_id, queue, arrived, calls FROM counted_call WHERE source = $source
), usual AS (
    SELECT queue, arrived::TIME AS time_of_day, avg(calls) AS calls FROM totals GROUP BY ALL
), blanks AS (
    SELECT DISTINCT queue, moment
    FROM blank_count AS blank
    WHERE file_id IN (SELECT file_id FROM totals WHERE calls = 0)
        AND NOT EXISTS (
            FROM totals
            WHERE totals.queue = blank.queue AND arrived = moment AND totals.file_id <> blank.file_id
        )
)
SELECT moment::DATE AS day
FROM blanks
JOIN usual ON usual.queue = blanks.queue AND time_of_day = moment::TIME
GROUP BY day
HAVING sum(calls) > (SELECT sum(calls) FROM usual) / 20
ORDER BY day
