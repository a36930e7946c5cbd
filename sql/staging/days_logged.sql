-- Rows a day of $source before $stop. Overlapping exports count twice, so this only says where data is.
SELECT arrived::DATE AS day, sum(calls) AS calls
FROM counted_call
WHERE source = $source AND arrived < $stop
GROUP BY day
HAVING sum(calls) > 0
ORDER BY day
