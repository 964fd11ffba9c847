"""Plans in experiments: exporting a planner's result, and carrying it out in a run."""
