"""report.html: the answer, then a block for each chart or table."""
