"""HTTP in and out: a web server behind the routers, and HTTP clients in front of them."""
