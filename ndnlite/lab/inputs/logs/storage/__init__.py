"""What is kept on disk of a log that has been read."""
