"""One daemon's speed and memory, and routers under stress."""
