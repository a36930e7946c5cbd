-- The unusable rows of each log file that is in use, as it was last read. A database is read in
-- parts, so all of those count.
SELECT run_id, source AS queue, path AS file, line, reason, value
FROM unusable_row JOIN log_file USING (file_id)
WHERE in_use AND (is_latest OR path = 'database:' || source)
