-- Each current plan that has hours, and for the recommended one the next step of its curve.
WITH curve AS (
    SELECT queue, week_start, paid_hours, predicted_delayed_share, is_recommended
    FROM stored_hours_curve JOIN current_version USING (version_id)
),
next_step AS (
    SELECT queue, week_start,
        arg_min(more.paid_hours - planned.paid_hours, more.paid_hours) AS more_hours,
        arg_min(planned.predicted_delayed_share - more.predicted_delayed_share, more.paid_hours)
            AS less_late
    FROM curve AS planned JOIN curve AS more USING (queue, week_start)
    WHERE planned.is_recommended AND more.paid_hours > planned.paid_hours
    GROUP BY ALL
)
SELECT queue, week_start, plan, paid_hours, cost, more_hours, less_late,
    predicted_delayed_share - coalesce(best_delayed_share, 0) AS late_to_gain
FROM stored_plan_summary
JOIN current_version USING (version_id)
LEFT JOIN next_step USING (queue, week_start)
WHERE paid_hours IS NOT NULL AND cost IS NOT NULL
