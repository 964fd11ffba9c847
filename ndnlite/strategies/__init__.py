"""The placement strategies that need no labels."""
