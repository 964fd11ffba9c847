"""Network maps: reading, checking, drawing and writing them."""
