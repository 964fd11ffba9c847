"""Where an origin gateway keeps segments between reading them and being asked for them."""

import os
import tempfile
from collections import OrderedDict
from dataclasses import dataclass, field
from typing import Final

from ndnlite.gateway.rules.naming import SEGMENT_BYTES

BLOCK_SEGMENTS: Final = 16
_BLOCK_BYTES: Final = BLOCK_SEGMENTS * SEGMENT_BYTES
_MISSING: Final = -1


class BlockMap:
    """Which blocks of one body are in a spool, by their number."""

    def __init__(self) -> None:
        self.blocks: dict[int, _Block] = {}
        self.has_lost = False
        self.promised = 0

    def asked_between(self, start: int, stop: int) -> int:
        """How many segments have been read back, in the blocks that hold these."""
        numbers = range(start // BLOCK_SEGMENTS, -(-stop // BLOCK_SEGMENTS))
        return sum([self.blocks[n].asked.bit_count() for n in numbers if n in self.blocks])

    def __contains__(self, number: int) -> bool:
        block = self.blocks.get(number // BLOCK_SEGMENTS)
        return block is not None and block.lengths[number % BLOCK_SEGMENTS] != _MISSING


@dataclass(eq=False, slots=True)
class _Block:
    block_map: BlockMap
    number: int
    slot: int
    asked: int = 0  # A bit for each segment that has been read back.
    lengths: list[int] = field(default_factory=lambda: [_MISSING] * BLOCK_SEGMENTS)


class Spool:
    """A nameless temporary file of fixed size, whose least recently used block is reused first."""

    def __init__(self, size_bytes: int) -> None:
        self._slots = max(1, size_bytes // _BLOCK_BYTES)
        self._promised = 0
        self._free: list[int] = []
        self._spare: OrderedDict[_Block, None] = OrderedDict()
        self._awaited: OrderedDict[_Block, None] = OrderedDict()
        self._open()

    def can_promise(self, blocks: int) -> bool:
        return self._promised + blocks <= self._slots

    def promise(self, block_map: BlockMap, blocks: int) -> None:
        """Count on this many awaited blocks of the map, until it is cleared."""
        self._promised += blocks - block_map.promised
        block_map.promised = blocks

    def put(self, block_map: BlockMap, number: int, content: bytes, awaited: bool = False) -> None:
        """An `awaited` block outlasts all others until its last segment has been read."""
        index, place = divmod(number, BLOCK_SEGMENTS)
        block = block_map.blocks.get(index)
        if block is None:
            block = block_map.blocks[index] = _Block(block_map, index, self._take_slot())
            (self._awaited if awaited else self._spare)[block] = None
        self._write(block, place, content)
        block.lengths[place] = len(content)

    def get(self, block_map: BlockMap, number: int) -> bytes | None:
        index, place = divmod(number, BLOCK_SEGMENTS)
        block = block_map.blocks.get(index)
        if block is None or block.lengths[place] == _MISSING:
            return None
        block.asked |= 1 << place
        if block in self._spare:
            self._spare.move_to_end(block)
        elif place == BLOCK_SEGMENTS - 1:
            self._spare[block] = self._awaited.pop(block)
        return self._read(block, place)

    def clear(self, block_map: BlockMap) -> None:
        self.promise(block_map, 0)
        for block in list(block_map.blocks.values()):
            self._release(block)

    def clear_before(self, block_map: BlockMap, number: int) -> None:
        for block in list(block_map.blocks.values()):
            if block.number < number // BLOCK_SEGMENTS:
                self._release(block)

    def _take_slot(self) -> int:
        used = len(self._spare) + len(self._awaited)
        if used == self._slots:
            self._release(next(iter(self._spare or self._awaited)))
        return self._free.pop() if self._free else used

    def _release(self, block: _Block) -> None:
        del (self._spare if block in self._spare else self._awaited)[block]
        del block.block_map.blocks[block.number]
        block.block_map.has_lost = True
        self._free.append(block.slot)

    def _open(self) -> None:
        self._file = tempfile.TemporaryFile(prefix="ndnlite-", buffering=0)  # noqa: SIM115

    def _write(self, block: _Block, place: int, content: bytes) -> None:
        at = block.slot * _BLOCK_BYTES + place * SEGMENT_BYTES
        while content:  # After a short write, the next one says what is wrong.
            written = os.pwrite(self._file.fileno(), content, at)
            content, at = content[written:], at + written

    def _read(self, block: _Block, place: int) -> bytes:
        at = block.slot * _BLOCK_BYTES + place * SEGMENT_BYTES
        return os.pread(self._file.fileno(), block.lengths[place], at)

    def close(self) -> None:
        self._file.close()


class MemorySpool(Spool):
    """A spool in memory, for what may not be stored, and so must not reach a disk."""

    def _open(self) -> None:
        self._contents: dict[int, dict[int, bytes]] = {}

    def _write(self, block: _Block, place: int, content: bytes) -> None:
        self._contents.setdefault(block.slot, {})[place] = content

    def _read(self, block: _Block, place: int) -> bytes:
        return self._contents[block.slot][place]

    def _release(self, block: _Block) -> None:
        super()._release(block)
        self._contents.pop(block.slot, None)

    def close(self) -> None:
        self._contents.clear()
