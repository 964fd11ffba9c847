"""The asyncio driver: sockets, timers and management."""
