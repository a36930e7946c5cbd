-- What was predicted and what was replayed in the first month of each plan, for the fleets in $1 up
-- to their weeks in $2. With no fleets, it is of them all. The risks are those of the worst site.
WITH months AS ({queries/fleet_months}), sites AS ({queries/fleet_sites})
FROM (
    SELECT fleet, count(*) AS plans, avg(spares) AS spares, avg(hindsight_spares) AS hindsight_spares
    FROM months GROUP BY fleet
)
JOIN (
    SELECT fleet, max(predicted_risk) AS predicted_risk, max(actual_risk) AS actual_risk,
        sum(predicted_met) / nullif(sum(predicted_failures), 0) AS predicted_fill_rate,
        sum(actual_met) / nullif(sum(failures), 0) AS actual_fill_rate
    FROM sites GROUP BY fleet
) USING (fleet)
JOIN (
    SELECT fleet, avg(predicted_in_depot) AS predicted_backlog, avg(actual_in_depot) AS actual_backlog,
        avg(predicted_turnaround_days) AS predicted_days, avg(actual_turnaround_days) AS actual_days
    FROM months GROUP BY fleet
) USING (fleet)
ORDER BY fleet
