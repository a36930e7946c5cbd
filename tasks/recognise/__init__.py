"""Works out the settings for a log from the names and the values of its columns."""
