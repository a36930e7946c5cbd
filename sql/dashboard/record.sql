SELECT queue, week_start, calls, predicted_delayed_share, actual_delayed_share
FROM backtest
WHERE plan = {RECOMMENDED} AND calls > 0
