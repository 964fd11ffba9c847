"""The one loader, and the typed scenario that every later stage takes."""
