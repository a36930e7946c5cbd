"""Where units wait: driving times from a log, the hypercube model, and the placing of units."""
