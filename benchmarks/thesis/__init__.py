"""The thesis' experiments, for docs/thesis.md."""
