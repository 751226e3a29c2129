"""Reading each kind of log, at its own sample times."""
