"""The planners' run times, and their papers' experiments."""
