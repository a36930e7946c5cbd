-- The replayed first month of each plan, for the fleets in $1 up to their weeks in $2.
-- With no fleets, it is of every fleet and week.
FROM depot_backtest
LEFT JOIN (SELECT unnest($1::VARCHAR[]) AS fleet, unnest($2::DATE[]) AS until) USING (fleet)
WHERE month = 1 AND (len($1::VARCHAR[]) = 0 OR week_start <= until)
