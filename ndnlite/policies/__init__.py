"""Replacement policies: what a full store evicts. They know keys, not packets."""
