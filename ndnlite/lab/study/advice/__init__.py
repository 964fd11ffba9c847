"""`ndnlite advise`: the search for the cheapest design, and the reasons for it."""
