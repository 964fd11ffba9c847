"""The commands that run a router, manage it, or send packets through it."""
