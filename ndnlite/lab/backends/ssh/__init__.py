"""Back end `ssh`: real daemons on a list of machines."""
