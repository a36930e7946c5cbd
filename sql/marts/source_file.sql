SELECT
    run_id, source AS queue, path AS file, sha256, in_use,
    rows_read, rows_kept, rows_filtered, rows_set_aside, last_arrival
FROM log_file
