"""What strategies, policies and label algorithms achieve."""
