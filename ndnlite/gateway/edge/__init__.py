"""The edge gateway, which answers HTTP clients from the routers."""
