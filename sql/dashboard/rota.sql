-- From the rota's first day on. Its tables hold the past too.
SELECT * FROM (
    SELECT queue, day, shift_start, shift_end, 1 AS named, 0 AS unfilled, NULL AS reason, NULL AS cure
    FROM rota_shift
    UNION ALL
    SELECT queue, day, shift_start, shift_end, 0, staff, reason, cure FROM rota_open_shift
) AS shifts
WHERE day >= (SELECT min(first_day) FROM rota_summary)
