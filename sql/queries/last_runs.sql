-- The last $1 runs, newest first.
FROM run ORDER BY started_at_utc DESC LIMIT $1
