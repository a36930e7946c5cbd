-- Every day from the earliest that a table names to a week after the latest.
-- Weeks start on the same weekday as that of the newest version.
WITH named AS (
    SELECT week_start AS day FROM plan_version
    UNION ALL SELECT day FROM stored_history_day
    UNION ALL SELECT week_start FROM stored_rota_week
    UNION ALL SELECT past_week FROM stored_outlook_past
    UNION ALL SELECT target_week FROM stored_outlook_week
    UNION ALL SELECT month_start FROM stored_failure_forecast
    UNION ALL SELECT month_start FROM stored_failure_backtest
), days AS (
    SELECT unnest(generate_series(min(day), max(day) + 7, INTERVAL 1 DAY))::DATE AS day FROM named
)
SELECT
    day,
    day - ((isodow(day) + 7 - (SELECT isodow(arg_max(week_start, version_id)) FROM plan_version)) % 7)::INTEGER
        AS week_start,
    year(day) AS year,
    month(day) AS month,
    week(day) AS iso_week,
    isodow(day) AS weekday,
    dayname(day) AS weekday_name
FROM days
