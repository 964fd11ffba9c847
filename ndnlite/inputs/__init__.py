"""Topologies, workloads and traces, read or generated."""
