"""Lines of work for a stored plan, and rosters that people type."""
