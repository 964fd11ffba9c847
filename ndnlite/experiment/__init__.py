"""Scenarios, back ends, sweeps, results and reports."""
