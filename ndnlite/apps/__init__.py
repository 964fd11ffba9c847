"""Consumer and producer logic: segmenting, pipelining, retransmission."""
