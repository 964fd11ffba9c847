"""Offline optimisers and analytical models: what to put where, decided in advance."""
