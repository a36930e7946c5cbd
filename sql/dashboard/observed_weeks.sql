-- The service that the log shows in every finished week, for all calls and for each class.
SELECT queue, week_start, coalesce(priority, 'All calls') AS priority, calls, late_share, allowed,
    clearly_missed
FROM observed_service
