-- Counts from the log, and the forecast figures to set beside them, for each queue in $1 and its
-- week in $2. Calls are per week.
WITH shown AS (
    SELECT DISTINCT * FROM (SELECT unnest($1::VARCHAR[]) AS queue, unnest($2::DATE[]) AS week_start)
), whole_weeks AS (
    SELECT queue, week_start AS past_week, calls
    FROM observed_service
    WHERE priority IS NULL
    QUALIFY days >= median(days) OVER (PARTITION BY queue)
), earlier AS (
    SELECT *, row_number() OVER (PARTITION BY queue, week_start ORDER BY past_week DESC) AS recency
    FROM shown JOIN whole_weeks USING (queue)
    WHERE past_week < week_start
), recent AS (
    SELECT queue, week_start, count(*) AS recent_weeks, avg(calls) AS recent_calls,
        max(past_week) AS last_week
    FROM earlier WHERE recency <= 4 GROUP BY ALL
), planned AS (
    SELECT queue, week_start, sum(calls) AS forecast_calls, 168 * avg(load) AS work_hours,
        avg(special_factor) AS special_factor
    FROM forecast SEMI JOIN shown USING (queue, week_start) GROUP BY ALL
), ahead AS (
    SELECT queue, week_start, count(*) AS outlook_weeks, avg(outlook.calls) AS outlook_calls,
        avg(model_calls) AS model_calls,
        sum(outlook.calls - model_calls) FILTER (target_week = week_start) AS added_by_user,
        count(year_before.calls) AS weeks_a_year_before,
        avg(year_before.calls) AS calls_a_year_before,
        avg(outlook.calls) FILTER (year_before.calls IS NOT NULL) AS calls_a_year_later
    FROM (FROM outlook_week SEMI JOIN shown USING (queue, week_start)) AS outlook
    LEFT JOIN (
        SELECT queue, week_start, past_week + 364 AS target_week, calls FROM earlier
    ) AS year_before USING (queue, week_start, target_week)
    GROUP BY ALL
)
SELECT *
FROM planned
LEFT JOIN recent USING (queue, week_start)
LEFT JOIN ahead USING (queue, week_start)
