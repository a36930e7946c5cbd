-- The totals of each person on the rota to come. They take in the 26 weeks before it, as fairness
-- is sought over those too.
SELECT
    person,
    arg_max(weekly_hours, week_start) AS weekly_hours,
    min(week_start) AS counted_from,
    count(*) AS weeks,
    sum(contract_hours) AS contract_hours,
    sum(paid_hours) AS paid_hours,
    sum(paid_hours - contract_hours) AS hours_over_contract,
    sum(person_week.shifts) AS shifts,
    sum(extra_shifts) AS extra_shifts,
    sum(nights) AS nights,
    sum(weekends) AS weekends,
    sum(requests) AS requests,
    sum(requests_met) AS requests_met,
    any_value(staff_id) FILTER (NOT is_erased) AS staff_id,
    any_value(calendar_id) FILTER (NOT is_erased) AS calendar_id
FROM stored_rota_week AS person_week
CROSS JOIN stored_rota_summary AS rota
LEFT JOIN rota_member USING (person)
WHERE week_start >= rota.first_day - 7 * 26
GROUP BY person
HAVING max(week_start) >= min(rota.first_day)
