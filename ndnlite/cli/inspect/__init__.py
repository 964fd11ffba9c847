"""The commands that describe a log, a map or a model, without a run."""
