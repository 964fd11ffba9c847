"""Experiments written for CCNxProSimu, the platform of the thesis (section 5.7)."""
