-- How the outlooks of queue $1 did on the weeks before $2, by how far ahead they looked.
SELECT
    min(weeks_ahead) AS nearest,
    max(weeks_ahead) AS furthest,
    count(*) AS forecasts,
    avg(abs(error_share)) AS error_share,
    avg(abs(model_error_share)) AS model_error_share,
    avg(in_range::INTEGER) AS in_range_share
FROM outlook_score
WHERE queue = $1 AND target_week < $2 AND actual_calls > 0
GROUP BY (weeks_ahead > 4)::INTEGER + (weeks_ahead > 13)::INTEGER + (weeks_ahead > 26)::INTEGER
ORDER BY nearest
