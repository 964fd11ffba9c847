"""The same packets through NFD and through ndnlite."""
