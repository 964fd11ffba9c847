"""Telling from a name alone which video it is a segment of."""

from ndnlite.protocol import names, tlv


def title_of(parent: bytes, last: bytes) -> bytes:
    """The video that a name is a segment of, or nothing. It ends before any query.

    Titles are shown in results, and a query may say who the viewer is.
    """
    if not _is_segment(parent, last):
        return b""
    if b"?" not in parent:
        return parent
    parts = names.split(parent)
    query = next((at for at, part in enumerate(parts) if b"?" in part[2:]), len(parts))
    return b"".join(parts[:query])


def _is_segment(parent: bytes, last: bytes) -> bool:
    """True of /film/seg=3 and /site/film/chunk_3, but not of /objects/object_3 or /a/b/c.mp4."""
    if not parent or not last:
        return False
    if last[0] == tlv.SEGMENT:
        return 2 < len(last) <= 10
    return ends_in_number(last) and tlv.read(parent, 0, len(parent))[2] < len(parent)


def ends_in_number(last: bytes) -> bool:
    return last[0] == tlv.GENERIC and last[2:][-1:].isdigit() and b"." not in last[2:]
