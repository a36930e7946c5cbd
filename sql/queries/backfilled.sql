-- Promised and delivered, for each queue in $1 and its week in $2.
SELECT queue, week_start, own.status, own.paid_hours, own.predicted_delayed_share, actual_delayed_share
FROM plan_summary AS own LEFT JOIN backtest USING (queue, week_start, plan)
WHERE plan = {RECOMMENDED} AND (queue, week_start) IN (SELECT (unnest($1::VARCHAR[]), unnest($2::DATE[])))
ORDER BY queue, week_start
