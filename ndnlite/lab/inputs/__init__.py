"""Maps, logs and workloads, read or generated."""
