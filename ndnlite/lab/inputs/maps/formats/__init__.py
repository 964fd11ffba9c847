"""The file formats of topologies."""
