"""The back ends that run real daemons in real time."""
