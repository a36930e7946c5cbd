"""Which weeks want a plan, and the shifts of each."""
