"""Models that predict hit ratios under independent requests, without a run."""
