-- Each edition that is on record. One that an earlier format stored has only its summary and run.
FROM rota_edition
UNION ALL BY NAME
SELECT
    summary.* EXCLUDE (note),
    (SELECT min(started_at) FROM stored_run WHERE run_id = summary.run_id) AS made_at,
    (SELECT min(started_at_utc) FROM stored_run WHERE run_id = summary.run_id) AS made_at_utc
FROM stored_rota_summary AS summary
WHERE edition NOT IN (SELECT edition FROM rota_edition)
