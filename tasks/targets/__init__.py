"""How many each textbook method would have on duty."""
