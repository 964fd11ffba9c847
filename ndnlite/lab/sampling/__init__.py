"""Simulating a share of the objects, and estimating the whole run from it."""
