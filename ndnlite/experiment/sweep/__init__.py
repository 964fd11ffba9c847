"""Sweeps: their points, their runs, where those execute, and their statistics."""
