"""The first page of the report: one sheet that a manager can print and act on."""
