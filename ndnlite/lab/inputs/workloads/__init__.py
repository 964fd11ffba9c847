"""Who asks for which name, and when."""

from ndnlite.lab.inputs.workloads.workload import Workload, load_workload

__all__ = ["Workload", "load_workload"]
