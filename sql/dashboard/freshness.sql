SELECT queue, latest_week, last_arrival,
    CURRENT_DATE - CAST(last_arrival AS DATE) AS days_old, started_at AS last_run, status
FROM dim_queue
LEFT JOIN (
    SELECT queue AS source, max(last_arrival) AS last_arrival FROM source_file WHERE in_use GROUP BY 1
) AS files USING (source)
CROSS JOIN (SELECT started_at, status FROM run ORDER BY started_at_utc DESC LIMIT 1) AS newest
