-- The calls of $source on each day before $stop. Overlapping exports count twice, so this only shows
-- which days have data.
SELECT arrived::DATE AS day, sum(calls) AS calls
FROM counted_call
WHERE source = $source AND arrived < $stop
GROUP BY day
HAVING sum(calls) > 0
ORDER BY day
