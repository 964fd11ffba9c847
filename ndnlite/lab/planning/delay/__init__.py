"""`ndnlite plan delay`: storage shared among providers under delay guarantees (Chu et al.)."""
