SELECT queue, week, week_start, paid_hours, calls, predicted_delayed_share, standard_met
FROM plan_summary JOIN weeks USING (queue, week_start)
WHERE plan = {RECOMMENDED}
