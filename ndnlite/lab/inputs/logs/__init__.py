"""Request logs as servers and researchers write them. `load.read_log` gives a `log.Log`."""
