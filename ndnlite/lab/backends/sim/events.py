"""The simulator's queue of events.

heapq would compare tuples of boxed numbers. Compiled, this heap compares plain ones, and it uses
its events again.
"""

import math

from ndnlite.protocol.header import Header
from ndnlite.protocol.packets import Packet


class Event:
    """A packet's arrival at a face, or an actor's timer: `target` is the one or the other."""

    __slots__ = ("frame", "header", "hops", "note", "order", "packet", "target", "time")

    def __init__(self) -> None:
        self.time = 0.0
        self.order = 0
        self.target: object = None
        self.packet: Packet | None = None
        self.header: Header | None = None
        self.frame = b""
        self.hops = 0  # Of Data: the links that it has crossed since it was an answer.
        self.note: object = None  # A tracer's.

    def precedes(self, other: "Event") -> bool:
        return self.time < other.time or (self.time == other.time and self.order < other.order)


class Events:
    """Those at the same time come out in the order in which they were added."""

    def __init__(self) -> None:
        self.size = 0
        self.next_at = math.inf
        self._added = 0
        self._heap: list[Event] = []  # Beyond `size`, events that are free.

    def add(self, time: float, target: object) -> Event:
        heap, at = self._heap, self.size
        if at == len(heap):
            heap.append(Event())
        event = heap[at]
        self.size += 1
        self._added += 1
        event.time, event.order, event.target = time, self._added, target
        while at:
            parent = heap[(at - 1) >> 1]
            if parent.time <= time:
                break
            heap[at] = parent
            at = (at - 1) >> 1
        heap[at] = event
        if not at:
            self.next_at = time
        return event

    def take(self) -> Event:
        """The earliest, which is valid until the next `add`."""
        heap = self._heap
        size = self.size = self.size - 1
        first = heap[0]
        if not size:
            self.next_at = math.inf
            return first
        last = heap[size]
        at, below = 0, 1
        while below < size:
            child = heap[below]
            if below + 1 < size and heap[below + 1].precedes(child):
                below += 1
                child = heap[below]
            if last.precedes(child):
                break
            heap[at] = child
            at, below = below, 2 * below + 1
        heap[at], heap[size] = last, first
        self.next_at = heap[0].time
        return first
