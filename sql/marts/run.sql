FROM stored_run
