-- The predicted and replayed service of each queue's plans, over all their backtests.
-- The observed share comes from the log of the same weeks, and does not depend on the plan.
SELECT queue, plan, count(*) AS weeks, sum(backtest.calls) AS calls, avg(paid_hours) AS paid_hours,
    sum(late_calls) / nullif(sum(timed_calls), 0) AS observed_late_share,
    weighted_avg(predicted_delayed_share, backtest.calls) AS predicted_delayed_share,
    weighted_avg(actual_delayed_share, backtest.calls) AS actual_delayed_share
FROM backtest
LEFT JOIN (FROM observed_service WHERE priority IS NULL) USING (queue, week_start)
GROUP BY queue, plan
ORDER BY queue, plan <> {RECOMMENDED}, plan
