-- Everyone with a contract in the week of $1, under the queue in which they work most on the rota.
WITH main_queue AS (
    SELECT person, first(queue ORDER BY hours DESC, queue) AS queue
    FROM (SELECT person, queue, sum(paid_hours) AS hours FROM stored_rota_shift WHERE day >= $1 GROUP BY ALL)
    GROUP BY ALL
)
SELECT queue, roles, weekly_hours
FROM stored_rota_week LEFT JOIN main_queue USING (person)
WHERE week_start = $1
