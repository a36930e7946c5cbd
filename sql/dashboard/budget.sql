-- The outlook's cost by month. Its first and last months may be partial.
SELECT queue, week, month, cost
FROM outlook_month JOIN weeks USING (queue, week_start)
WHERE cost IS NOT NULL
