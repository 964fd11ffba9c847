"""Neighbour liveness, link state, and routes to prefixes and to routers by name."""
