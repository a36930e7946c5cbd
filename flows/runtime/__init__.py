"""What a flow runs on: Prefect's server, workers, the run's bookkeeping, and alerts."""
