"""The k-label problem: distances, central algorithms and the distributed protocol."""
