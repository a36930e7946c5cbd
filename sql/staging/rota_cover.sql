-- A queue's shifts on the rota to come, and the people that each lacks. It holds no name.
SELECT strftime(shift_start, '%a %Y-%m-%d %H:%M') AS shift, sum(missing)::INTEGER AS missing
FROM (
    SELECT queue, shift_start, shift_end, 0 AS missing FROM stored_rota_shift
    UNION ALL
    SELECT queue, shift_start, shift_end, staff FROM stored_rota_open_shift
)
WHERE queue = $queue AND shift_start >= (SELECT first_day FROM stored_rota_summary)
GROUP BY shift_start, shift_end
ORDER BY shift_start, shift_end
