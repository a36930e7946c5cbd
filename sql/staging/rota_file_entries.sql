-- What the staff files said when the last edition was made. An edition of an earlier format noted
-- nothing, so its people and leave stand in, as if each person had had one row.
WITH published AS (
    SELECT 'files' AS setting, $staff_list AS file, person, max(week_start) + 6 AS day
    FROM stored_rota_week, stored_rota_summary
    WHERE week_start >= first_day
    GROUP BY person
    UNION ALL
    SELECT 'leave', $leave, person, day
    FROM stored_rota_leave ANTI JOIN rota_absence USING (person, day), stored_rota_summary
    WHERE day >= first_day
)
SELECT setting, file, file_rows, person, day FROM rota_file_entry
UNION ALL
SELECT setting, file, count(DISTINCT person) OVER (PARTITION BY setting), person, day
FROM published
WHERE NOT EXISTS (FROM rota_edition)
ORDER BY ALL
