SELECT queue, week, slot.slot_start, on_duty, need, mean_smooth, p90_smooth
FROM schedule_slot AS slot
JOIN weeks USING (queue, week_start)
JOIN slot_need USING (queue, week_start, slot_start)
JOIN dim_slot USING (slot_start)
JOIN demand_curve USING (queue, week_start, minute_of_week)
WHERE plan = {RECOMMENDED}
