"""From a queue's history to its curves and its forecast."""
