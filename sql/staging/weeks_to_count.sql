-- Each planned week that has shifts, with the hours and the counts that its headcount is made from.
-- $1 names the recommended plan, $2 that of today's roster, and $3 the standing schedule.
WITH plans AS (
    SELECT queue, week_start,
        any_value(settings) FILTER (plan = $1) AS settings,
        any_value(paid_hours) FILTER (plan = $1) AS paid_hours,
        any_value(paid_hours) FILTER (plan = $2) AS todays_hours
    FROM stored_plan_summary JOIN current_version USING (version_id)
    GROUP BY ALL
),
breaks AS (
    SELECT queue, week_start, sum(staff * epoch(break_end - break_start)) / 3600 AS break_hours
    FROM stored_schedule_break JOIN current_version USING (version_id)
    WHERE plan = $1 AND paid
    GROUP BY ALL
),
days AS (
    SELECT queue, week_start, plan, sum(staff) AS shifts
    FROM stored_schedule_shift JOIN current_version USING (version_id)
    GROUP BY queue, week_start, plan, shift_start::DATE
),
busiest_day AS (
    SELECT queue, week_start,
        coalesce(max(shifts) FILTER (plan = $3), max(shifts) FILTER (plan = $1))::INTEGER
            AS busiest_day,
        (max(shifts) FILTER (plan = $2))::INTEGER AS todays_busiest_day
    FROM days
    GROUP BY ALL
),
standing AS (
    SELECT queue, week_start, paid_hours AS standing_hours
    FROM stored_standing_summary JOIN current_version USING (version_id)
),
lines AS (
    SELECT queue, week_start, lines, lines_needed, people_to_employ AS people_for_lines,
        lines * mean_weekly_hours AS hours_of_lines, uncovered_shifts
    FROM stored_roster_summary JOIN current_version USING (version_id)
),
outlook AS (
    SELECT queue, week_start,
        arg_min(paid_hours, target_week) AS hours_needed,
        arg_min(people, target_week) AS outlook_first,
        max(people) AS outlook_most,
        first(target_week ORDER BY people DESC, target_week) AS outlook_most_week
    FROM stored_outlook_week JOIN current_version USING (version_id)
    GROUP BY ALL
)
SELECT *, week_start = max(week_start) OVER (PARTITION BY queue) AS is_latest
FROM plans
LEFT JOIN breaks USING (queue, week_start)
LEFT JOIN busiest_day USING (queue, week_start)
LEFT JOIN standing USING (queue, week_start)
LEFT JOIN lines USING (queue, week_start)
LEFT JOIN outlook USING (queue, week_start)
WHERE paid_hours > 0
