"""The commands that a running daemon takes from operators and applications."""
