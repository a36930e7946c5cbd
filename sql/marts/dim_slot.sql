-- Each slot that a current forecast covers.
SELECT
    slot_start,
    min(slot_start_utc) AS slot_start_utc,
    slot_start::DATE AS day,
    strftime(slot_start, '%H:%M') AS time_of_day,
    hour(slot_start) AS hour,
    (isodow(slot_start) - 1) * 1440 + hour(slot_start) * 60 + minute(slot_start) AS minute_of_week,
    (isodow(slot_start) - 1) * 24 + hour(slot_start) AS hour_of_week
FROM stored_forecast
JOIN current_version USING (version_id)
GROUP BY slot_start
