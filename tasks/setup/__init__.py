"""New projects: `init` recognises a log's columns, and `demo` generates logs."""
