"""`init` and `demo`: from a log to the settings that read it.

`guess/` makes a first reading from the columns' names and values, and `reading.py` works out its
totals. `objections/` holds the tests that any log passes, and `proposals/` the other ways to use
a column. `weigh.py` brings them together: it goes on, asks or refuses. `doubts.py` puts the same
tests to settings that are already written.
"""
