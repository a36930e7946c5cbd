"""The steps that flows share. Each takes the run, and carries on past a failed queue."""
