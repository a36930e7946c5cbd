-- Each week that an outlook forecast, beside the calls that came, once the log holds all its days.
WITH actual AS (
    SELECT queue, past_week AS target_week, days, calls AS actual_calls
    FROM stored_outlook_past
    JOIN current_version USING (version_id)
    QUALIFY version_id = max(version_id) OVER (PARTITION BY queue, past_week)
)
SELECT
    queue, week_start, target_week, weeks_ahead, calls, model_calls, actual_calls,
    calls / nullif(actual_calls, 0) - 1 AS error_share,
    model_calls / nullif(actual_calls, 0) - 1 AS model_error_share,
    actual_calls BETWEEN calls_low AND calls_high AS in_range
FROM stored_outlook_week
JOIN current_version USING (version_id)
JOIN actual USING (queue, target_week)
WHERE days = 7
