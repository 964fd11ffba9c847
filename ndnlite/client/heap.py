"""Preparing a process' memory for moving many packets."""

import gc
from typing import Final

_BLOCK_BYTES: Final = 8 << 20


def settle_heap() -> None:
    """Call once, when a command has loaded what it needs."""
    # glibc gives freed memory back at once, and the next batch of packets faults it in again.
    # Once a large block has been freed, it keeps up to twice that size. This one is never touched.
    bytes(_BLOCK_BYTES)
    gc.freeze()  # No collection, not even the one at exit, then walks the modules.
