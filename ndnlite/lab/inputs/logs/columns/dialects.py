"""Products whose headings would mislead, or say too little. Each is a row of data."""

from typing import Final, NamedTuple

from ndnlite.reading.table import letters


class Dialect(NamedTuple):
    """A log that has all the headings in `marks` has the `roles`, and the others as any table.

    A role is written `role=heading|another`, where the first that the log has is taken. If it has
    none, as for `role=`, no column has the role. Headings that are `ignored` mean nothing.
    """

    marks: str
    roles: str = ""
    ignored: str = ""
    site_pattern: str = ""


_SHIPPER: Final = "host hostname host.name host.hostname host.ip file path.config log.file.path"
_DIALECTS: Final = (
    Dialect(  # Google Cloud CDN. A cache's id begins with its airport: LHR-1a2b.
        "httpRequest.requestUrl",
        "name=httpRequest.requestUrl time=timestamp router=jsonPayload.cacheId host= "
        "verdict=httpRequest.cacheHit|jsonPayload.statusDetails",
        "httpRequest.cacheFillBytes httpRequest.serverIp",
        site_pattern="^([^-]*)",
    ),
    Dialect(  # Traefik.
        "RequestPath DownstreamStatus",
        "time=time|StartUTC|StartLocal host=RequestHost|RequestAddr",
        "RequestCount OriginContentSize",
    ),
    Dialect(  # Traffic Control. `shn` is the origin, and `phn` the cache.
        "cqhm pssc", "size=b|pscl|psql router=phn", "shn sscl"
    ),
    Dialect(  # IBM's registry, whose `host` is one of its servers.
        "http.request.uri http.response.written", "host=http.request.host", "host"
    ),
    Dialect("site forwarded complete", "router=site object_size=size"),  # ndnlite http-edge.
    # Vector, Beats and Logstash add the machine and the file that a row came from.
    Dialect("source_type", ignored=_SHIPPER),
    Dialect("agent.type", ignored=_SHIPPER),
    Dialect("@version", ignored=_SHIPPER),
)


def _plain(heading: str) -> str:
    return "@" * heading.startswith("@") + letters(heading).lower()


def of(names: list[str]) -> tuple[dict[str, int], set[int], str]:
    """The places of some roles (-1 is nowhere), the places to ignore, and the site's pattern."""
    where = {_plain(name): place for place, name in reversed(list(enumerate(names)))}
    places, ignored, pattern = dict[str, int](), set[int](), ""
    for dialect in _DIALECTS:
        if all(_plain(mark) in where for mark in dialect.marks.split()):
            for role, _, choices in (pair.partition("=") for pair in dialect.roles.split()):
                found = (where.get(_plain(one), -1) for one in choices.split("|") if one)
                places[role] = next((place for place in found if place >= 0), -1)
            ignored |= {where[key] for key in map(_plain, dialect.ignored.split()) if key in where}
            pattern = pattern or dialect.site_pattern
    return places, ignored, pattern
