"""Labels computed ahead of a run: every algorithm by name, and the choice of k."""
