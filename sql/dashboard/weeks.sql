-- Every plan under its date, and each queue's newest also under 'Newest'.
SELECT queue, week_start, CAST(week_start AS VARCHAR) AS week FROM plan_history WHERE is_current
UNION ALL
SELECT queue, latest_week, 'Newest' FROM dim_queue
