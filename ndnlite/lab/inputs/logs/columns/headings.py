"""The headings that servers, CDNs and public data sets give to each role."""

import functools
import re
from typing import Final, NamedTuple

from ndnlite.reading import values
from ndnlite.reading.table import Column, letters

# For each role: the headings that say so plainly, and those that count where no plain one does.
# Both are best first, in lower case and without punctuation.
_HEADINGS: Final = {
    "time": (
        "time timestamp datetime ts unixtime epoch timelocal localtime timeiso8601 timeutc utctime "
        "eventtime accesstime optime relativeunix unixtimestamp epochtime edgestarttimestamp "
        "reqtimesec startutc starttime timestart requesttimestamp zeitstempel zeitpunkt zeit "
        "uhrzeit timegenerated timemicros cqtq cqts cqtn",
        "t requesttime when seconds msec reqtime realtime clocktime unix createdat",
    ),
    "date": ("date day datelocal logdate datum", ""),
    "name": (
        "name contentname content object uri url path interest item objectid contentid objid "
        "objectname objectkey cachekey requesturi requesturl requestpath csuri csuristem "
        "clientrequesturi clientrequestpath reqpath requrl urloriginal urlfull urlpath uripath "
        "httpurl httppath hashedpathquery hashedhostpathquery hashedhostandpath "
        "xenvoyoriginalpath xenvoyoriginpath originalpath cquuc cquc cqu pqu",
        "request requestline req cqtx key anonymizedkey itemid videoid movieid photoid fileid "
        "assetid titleid pageid trackid songid productid filename file resource page video movie "
        "film asset title obj lbn lba blockid datei dateiname pfad objekt",
    ),
    "host": (
        "httphost cshost reqhost requesthost clientrequesthost hostheader vhost host urldomain "
        "domain authority requestheadershost",
        "servername hostname ssitename",
    ),
    "query": ("query csuriquery querystring querystr uriquery urlquery args", ""),
    "router": (
        "router edge edgerouter node receiver pop site xedgelocation edgelocation edgecolocode "
        "colo datacenter serverdatacenter routerid edgeid nodeid standort",
        "source client consumer",
    ),
    "client": (
        "clientip cip cliip remoteaddr remoteip clienthost clientaddr clientaddress remotehost "
        "ip ipaddress srcip sourceip clientid client userid "
        "downstreamremoteaddress remoteaddress clientipaddress chi",
        "user uid username customerid subscriber viewer sessionid session",
    ),
    "size": (
        "size objectsize objsize filesize contentsize valuesize bodybytessent responsebodysize "
        "responsesize responsebytes scbytes edgeresponsebytes downstreamcontentsize bytes "
        "bytessent bytesout respbytes httpresponsewritten httpresponsebodybytes "
        "bodybytes pscl",
        "returnsize totalbytes sentbytes sccontentlen rspcontentlen contentlength grösse "
        "groesse dateigrösse",
    ),
    "method": (
        "method csmethod httpmethod requestmethod reqmethod clientrequestmethod verb methode cqhm",
        "op operation optype opname",
    ),
    "status": (
        "status scstatus statuscode httpstatus httpstatuscode responsestatus responsecode "
        "edgeresponsestatus downstreamstatus pssc",
        "response code cstatus",
    ),
    "range": (
        "contentrange senthttpcontentrange sccontentrange range httprange csrange "
        "xbyterange byterange requestrange",
        "",
    ),
    "range_start": ("rangestart scrangestart", ""),
    "range_end": ("rangeend scrangeend", ""),
    "forwarded": (
        "xforwardedfor httpxforwardedfor csxforwardedfor requestxforwardedfor forwardedfor "
        "forwarded xff httpcfconnectingip cfconnectingip httptrueclientip trueclientip "
        "httpxrealip xrealip",
        "",
    ),
    "object_size": ("objectsize objsize filesize contentsize", ""),
    "verdict": (
        "cachestatus upstreamcachestatus cachecachestatus cfcachestatus xcache senthttpxcache "
        "xcachestatus senthttpxcachestatus senthttpcachestatus xedgeresulttype cacheresult "
        "cachestate fastlyinfostate responsestate hitmiss handling verdict crc cachehit ishit hit "
        "cache ucs",
        "",
    ),
    "ttl": ("ttl cachettl objttl objectttl berespttl maxage smaxage maxagesec timetolive", ""),
    "cache_control": (
        "cachecontrol senthttpcachecontrol upstreamhttpcachecontrol sccachecontrol "
        "responsecachecontrol respcachecontrol downstreamcachecontrol",
        "",
    ),
    "expires": (
        "expires senthttpexpires upstreamhttpexpires scexpires downstreamexpires expirytime",
        "",
    ),
    "duration": ("", ""),  # Only where it is named: in a server's log it is the time to answer.
}
_UNITS: Final = {
    "time": (values.DURATION_MS, "s"),
    "duration": (values.DURATION_MS, "s"),
    "ttl": (values.DURATION_MS, "s"),
    "size": (values.SIZE_BYTES, "b"),
    "object_size": (values.SIZE_BYTES, "b"),
}
# Inside a nested key, as in user.name or agent.id, these words say nothing about the request.
_VAGUE: Final = frozenset(
    {"name", "key", "content", "object", "item", "file", "title", "page", "source", "node", "site"}
    | {"t", "code", "hostname", "domain", "op", "ip", "bytes"}
)
_NOT_OBJECTS: Final = re.compile(
    r"user|client|cust|session|req|trace|span|ray|row|event|trans|conn|dev|host|server|acc|log"
)

# Log Analytics ends a heading with its type, or with the zone that it shows times in.
_AZURE_ENDING: Final = re.compile(r"(?i)[_ ][sdbt]$| \[local time\]$")
_ASKED: Final = re.compile(r"(?i)req(uest)?\b")  # A client sends Cache-Control too.

PLAIN, SECOND, NESTED, LAST = range(4)


class Match(NamedTuple):
    """A column whose heading could mean a role. The best match sorts first."""

    tier: int
    rank: int
    place: int
    unit: str


def _column(role: str, names: str) -> Column:
    units, unit = _UNITS.get(role, (None, ""))
    best, _, others = names.partition(" ")
    return Column(best, others, units=units, unit=unit)


@functools.lru_cache(maxsize=2**14)
def _match(role: str, heading: str) -> tuple[int, int, str] | None:
    for tier, names in enumerate(_HEADINGS[role]):
        if names and (found := _column(role, names).match(heading)) and found[1] != "local time":
            return tier, *found
    if ending := _AZURE_ENDING.search(heading):
        return _match(role, heading[: ending.start()])
    outer, dot, inner = heading.rpartition(".")
    if role == "cache_control" and _ASKED.search(outer):
        return None
    if dot and letters(inner.casefold()) not in _VAGUE and "upstream" not in outer:
        nested = _match(role, inner)
        return nested and (max(NESTED, nested[0]), nested[1], nested[2])
    word = letters(heading.casefold())
    if role == "name" and not dot and word.endswith("id") and not _NOT_OBJECTS.search(word):
        return (LAST, 0, "") if re.search(r"(^|[\W_])(?i:id)$|[a-z]I[dD]$", heading) else None
    return None


def matches(role: str, headings: list[str], worst: int = LAST) -> list[Match]:
    """The headings that could mean the role, best first, down to the tier `worst`."""
    return sorted(
        Match(found[0], found[1], place, found[2])
        for place, heading in enumerate(headings)
        if 0 < len(heading) < 100 and (found := _match(role, heading)) and found[0] <= worst
    )


def roles_among(headings: list[str]) -> set[str]:
    return {role for role in _HEADINGS if matches(role, headings)}


def unit_of(role: str, heading: str) -> str:
    """The unit that ends a heading of the user's choice, such as `arrival_ms` or `Len (kB)`."""
    if found := _match(role, heading):
        return found[2]
    if role == "duration" and (stated := _column(role, "duration length runtime").match(heading)):
        return stated[1]
    last = re.search(r"[ _(\[]([^\W\d_]+)[)\]]?$", heading.casefold())
    return last[1] if last and role in _UNITS and last[1] in _UNITS[role][0] else ""


def known_unit(role: str, unit: str) -> bool:
    return not unit or unit in _UNITS[role][0]
