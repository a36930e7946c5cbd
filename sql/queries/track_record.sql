SELECT queue, plan, count(*) AS weeks, sum(calls) AS calls, avg(paid_hours) AS paid_hours,
    weighted_avg(predicted_delayed_share, calls) AS predicted_delayed_share,
    weighted_avg(actual_delayed_share, calls) AS actual_delayed_share
FROM backtest
GROUP BY queue, plan
ORDER BY queue, plan <> {RECOMMENDED}, plan
