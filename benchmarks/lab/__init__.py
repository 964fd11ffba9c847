"""The simulator, the demo, the models and the reading of logs."""
