-- The observed, predicted and replayed shares of late calls, for each queue in $1 and its week in $2.
SELECT queue, week_start, summary.status, summary.paid_hours,
    late_share AS observed_late_share, summary.predicted_delayed_share, actual_delayed_share
FROM plan_summary AS summary
LEFT JOIN backtest USING (queue, week_start, plan)
LEFT JOIN (FROM observed_service WHERE priority IS NULL) USING (queue, week_start)
WHERE plan = {RECOMMENDED} AND (queue, week_start) IN (SELECT (unnest($1::VARCHAR[]), unnest($2::DATE[])))
ORDER BY queue, week_start
