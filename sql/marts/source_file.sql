-- The last export of each log file, with the number of rows that stay from its earlier exports.
SELECT
    run_id, source AS queue, path AS file, sha256, in_use,
    rows_read, rows_kept, rows_filtered, rows_set_aside,
    max(last_arrival) OVER same_file AS last_arrival,
    sum(rows_kept) OVER same_file - rows_kept AS earlier_rows
FROM log_file
WINDOW same_file AS (PARTITION BY source, path)
QUALIFY row_number() OVER (same_file ORDER BY is_latest DESC, file_id DESC) = 1
