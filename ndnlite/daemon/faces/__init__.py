"""A daemon's sockets, and the face that each peer has on them."""
