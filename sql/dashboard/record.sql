-- Every finished week as the log shows it, with the replay and the prediction where it had a plan.
SELECT queue, week_start, observed.timed_calls, observed.late_share AS observed_late_share,
    replayed.calls, replayed.predicted_delayed_share, replayed.actual_delayed_share
FROM (SELECT * FROM observed_service WHERE priority IS NULL AND timed_calls > 0) AS observed
FULL JOIN (
    SELECT * FROM backtest WHERE plan = {RECOMMENDED} AND calls > 0
) AS replayed USING (queue, week_start)
