"""The planners, which decide in advance what to store where."""
