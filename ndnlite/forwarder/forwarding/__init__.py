"""The choice of an Interest's next hops, and sending it to them."""
