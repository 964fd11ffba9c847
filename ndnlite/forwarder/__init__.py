"""CS, PIT, FIB, the pipelines, counters, and the strategy interface."""
