"""Watching a daemon from outside: metrics and packet capture."""
