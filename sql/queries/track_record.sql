-- The observed share is the log's own, over the same weeks, whatever the plan.
SELECT queue, plan, count(*) AS weeks, sum(backtest.calls) AS calls, avg(paid_hours) AS paid_hours,
    sum(late_calls) / nullif(sum(timed_calls), 0) AS observed_late_share,
    weighted_avg(predicted_delayed_share, backtest.calls) AS predicted_delayed_share,
    weighted_avg(actual_delayed_share, backtest.calls) AS actual_delayed_share
FROM backtest
LEFT JOIN (FROM observed_service WHERE priority IS NULL) USING (queue, week_start)
GROUP BY queue, plan
ORDER BY queue, plan <> {RECOMMENDED}, plan
