"""The results folder, statistics and the report."""
