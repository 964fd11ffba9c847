"""Periodic placement for tenants that lease an ISP's caches (Claeys et al.)."""
