-- Everyone whom the rota knows. Before rota_member has rows, they are the names in its tables.
WITH named AS (
    SELECT person, week_start >= (SELECT first_day FROM stored_rota_summary) AS is_listed
    FROM stored_rota_week
    UNION SELECT person, false FROM stored_rota_shift
    UNION SELECT person, false FROM stored_rota_change
    UNION SELECT person, false FROM stored_rota_leave
    UNION SELECT person, false FROM rota_absence
)
FROM rota_member
UNION ALL BY NAME
SELECT
    person,
    person AS name,
    []::VARCHAR[] AS former_names,
    bool_or(is_listed) AS is_listed,
    false AS is_erased
FROM named
WHERE NOT EXISTS (FROM rota_member)
GROUP BY person
ORDER BY person
