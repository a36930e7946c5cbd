"""Reads from the warehouse all that a week's plan may know: only calls from before that week."""

from tasks.history.extent import default_week, last_complete_week
from tasks.history.load import load_histories, load_outcomes
from tasks.history.queue_history import QueueHistory

__all__ = ["QueueHistory", "default_week", "last_complete_week", "load_histories", "load_outcomes"]
