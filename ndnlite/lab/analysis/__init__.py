"""Labellings, cache models and the bound: what can be known without a run."""
