"""The packet loop, and what wakes it."""
