-- When the last refresh began, in UTC. There is no row if none has run.
SELECT max(started_at_utc) AS "at" FROM run WHERE command = 'refresh' HAVING count(*) > 0
