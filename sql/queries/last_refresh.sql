SELECT max(started_at_utc) AS "at" FROM run WHERE command = 'refresh' HAVING count(*) > 0
