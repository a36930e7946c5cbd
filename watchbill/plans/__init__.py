"""Internal: joins demand, queues and shifts into a plan. Its names are not public."""
