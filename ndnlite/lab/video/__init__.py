"""`ndnlite demo --video`: a film, the routers that carry it, and the page that shows both."""
