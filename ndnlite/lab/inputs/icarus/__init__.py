"""Configurations of the Icarus simulator, turned into scenarios."""
