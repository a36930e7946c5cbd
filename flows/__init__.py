"""The Prefect flows: `flows.refresh.refresh`, and likewise backfill, backtest and compare."""

import os

# Dispatch logs are sensitive, and Prefect reads these when it is imported.
os.environ["DO_NOT_TRACK"] = "1"
os.environ["PREFECT_SERVER_ANALYTICS_ENABLED"] = "false"
os.environ["PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY"] = "false"
