"""From a scenario to its results: variants made ready, runs, sweeps and workers."""
