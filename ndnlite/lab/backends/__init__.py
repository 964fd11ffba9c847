"""Where routers run: their configurations and the requests go in, measurements come out."""
