"""`ndnlite plan` and its commands."""
