"""What an object is: which URLs name it, whether it may be stored, and for how long."""
