-- The plans of each queue in $1 for its week in $2.
SELECT queue, week_start::VARCHAR AS week_start, plan, status, paid_hours, shifts,
    predicted_delayed_share, delayed_share_low, delayed_share_high, standard_met
FROM plan_summary
WHERE (queue, week_start) IN (SELECT (unnest($1::VARCHAR[]), unnest($2::DATE[])))
ORDER BY ALL
