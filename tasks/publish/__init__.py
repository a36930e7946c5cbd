"""From the warehouse to published/ and PostgreSQL, and reading that back."""
