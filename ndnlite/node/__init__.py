"""A router's configuration, and one router assembled from its parts."""
