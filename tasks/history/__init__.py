"""A queue's calls: those before a week, to plan it, and those in it, to judge its plans."""

from tasks.history.extent import default_week, last_complete_week
from tasks.history.load import load_histories, load_outcomes
from tasks.history.queue_history import QueueCalls, QueueHistory

__all__ = [
    "QueueCalls",
    "QueueHistory",
    "default_week",
    "last_complete_week",
    "load_histories",
    "load_outcomes",
]
