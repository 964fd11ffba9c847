"""Back end `sim`: the routers, driven by an event queue in virtual time."""
