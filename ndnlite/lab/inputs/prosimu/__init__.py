"""The input files of CCNxProSimu, the thesis' platform."""
