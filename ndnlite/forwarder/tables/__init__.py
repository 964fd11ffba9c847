"""The forwarder's tables: CS, PIT, FIB and the dead-nonce list."""
