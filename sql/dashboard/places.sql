-- Each square of the map that had late calls in the log, with its nearest station.
SELECT queue, week, station, latitude, longitude, calls, calls * logged_late_share AS late_calls
FROM demand_cell JOIN weeks USING (queue, week_start)
WHERE plan = {RECOMMENDED} AND logged_late_share > 0
