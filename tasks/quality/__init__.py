"""Shows histories and plans to the gates in expectations/."""
