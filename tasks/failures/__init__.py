"""From a fleet's log to its fit, forecast, repairers, spares and stock."""
