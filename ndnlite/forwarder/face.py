"""A face: one end of a link, as the router sees it."""

from typing import Final

from mypy_extensions import mypyc_attr

# The kinds of message that a face counts as it sends them.
MESSAGE_KINDS: Final = (
    "interest",
    "data",
    "nack",
    "redirect",
    "p_interest",
    "c_interest",
    "c_ack",
    "routing",
    "labels",
)
INTEREST: Final = 0
DATA: Final = 1
NACK: Final = 2
REDIRECT: Final = 3
P_INTEREST: Final = 4
C_INTEREST: Final = 5
C_ACK: Final = 6
ROUTING: Final = 7
LABELS: Final = 8


@mypyc_attr(allow_interpreted_subclasses=True)
class Face:
    """One end of a link to an application or to another router.

    A driver makes faces, and subclasses this to keep its socket or its link beside them.

    A `local` face leads to an application on this machine. A `neighbour` face leads to a configured
    router of the same domain; only those carry control messages.
    """

    def __init__(self, uri: str, local: bool, neighbour: bool) -> None:
        self.id = 0
        self.uri = uri
        self.local = local
        self.neighbour = neighbour
        self.price_per_gb: float | None = None  # Of a link that has a price of its own.
        self.pending = 0
        # A neighbour that takes part in purges has carried out this router's up to `purge_serial`,
        # and has stamped its Data with `purge_stamp` or more since.
        self.takes_purges = neighbour
        self.purge_serial = 0
        self.purge_stamp = 0
        self.interests_in = 0
        self.data_in = 0
        self.nacks_in = 0
        self.interests_out = 0
        self.data_out = 0
        self.nacks_out = 0
        # Compiled, a number in a list is an object, so the two common kinds are kept apart.
        self._plain_interests = 0
        self._plain_data = 0
        self._by_kind = [0] * len(MESSAGE_KINDS)
        self.sent_bytes = 0  # To a neighbour, without framing. A stand-in counts as its object.
        self.dropped = [0] * len(MESSAGE_KINDS)  # Of those sent, by an emulated link or its queue.
        self.dropped_bytes = 0

    @property
    def sent(self) -> list[int]:
        """How many messages of each kind."""
        return [self._plain_interests, self._plain_data, *self._by_kind[NACK:]]

    def count_sent(self, kind: int) -> None:
        if kind == INTEREST:
            self._plain_interests += 1
        elif kind == DATA:
            self._plain_data += 1
        else:
            self._by_kind[kind] = self._by_kind[kind] + 1

    def packets_in(self) -> int:
        return self.interests_in + self.data_in + self.nacks_in

    def counters(self) -> dict[str, int]:
        return {
            "interests_in": self.interests_in,
            "interests_out": self.interests_out,
            "data_in": self.data_in,
            "data_out": self.data_out,
            "nacks_in": self.nacks_in,
            "nacks_out": self.nacks_out,
        }
