"""Talking to a router over asyncio: addresses, the connection, transfers and management."""
