FROM run ORDER BY started_at_utc DESC LIMIT $1
