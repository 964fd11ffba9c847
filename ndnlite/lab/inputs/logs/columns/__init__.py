"""Which of a log's columns holds what, and what their cells mean."""
