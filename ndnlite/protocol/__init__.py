"""Names, TLV, Interest, Data, Nack, link packets and signatures."""
