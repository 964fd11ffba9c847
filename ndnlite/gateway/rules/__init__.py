"""HTTP's rules, and the names and messages that both gateways use. No I/O."""
