"""The commands that run a study and report on it."""
