"""The parts of a URL that say who is asking, and nothing of what is asked for."""

import re
from collections.abc import Collection
from typing import Final, NamedTuple

CMCD: Final = "CMCD"  # A player's figures (CTA-5004), which change with every request.
AKAMAI: Final = "Akamai"


class _Scheme(NamedTuple):
    """A way to sign URLs. It is recognised only by all of its `marks` together, since a word such
    as `expires` or `sp` may mean something else by itself."""

    kind: str
    marks: frozenset[str]
    parameters: frozenset[str]


def _scheme(kind: str, marks: str, others: str = "") -> _Scheme:
    return _Scheme(kind, frozenset(marks.split()), frozenset(f"{marks} {others}".split()))


def _version_4(kind: str, start: str) -> _Scheme:
    words = "algorithm credential date expires signedheaders security-token content-sha256"
    return _scheme(kind, f"{start}signature", " ".join(start + word for word in words.split()))


_SCHEMES: Final = (
    _scheme(CMCD, "cmcd"),
    _scheme("CloudFront", "signature key-pair-id", "expires policy hash-algorithm"),
    *(_scheme(AKAMAI, name) for name in ("hdnts", "hdntl", "hdnea", "__token__", "__gda__")),
    _version_4("S3", "x-amz-"),
    _scheme("S3", "signature awsaccesskeyid", "expires x-amz-security-token"),
    _version_4("Google Cloud", "x-goog-"),
    _scheme("Google Cloud", "signature googleaccessid", "expires"),
    _scheme("Google Cloud", "signature keyname", "expires urlprefix"),
    _scheme(
        "Azure",
        "sig sv",
        "ss srt sr sp st se si sip spr sdd ses skoid sktid skt ske sks skv saoid suoid scid",
    ),
    _scheme("Azure", "sig se", "sr sp st si"),
    # The module leaves the names to the operator. These are its manual's, and its first author's.
    _scheme("nginx secure link", "md5 expires"),
    _scheme("nginx secure link", "st e"),
    _scheme("signed URL", "signature expires"),
    _scheme("signed URL", "token expires"),
)
_MARKS: Final = frozenset(mark for scheme in _SCHEMES for mark in scheme.marks)
# Akamai's token can also be a folder, which a playlist's relative URLs then inherit.
IN_PATH: Final = re.compile(
    r"(?i)/(?:hdnt[sl]=)?(?:ip|st|exp)=[^/]{1,2000}(?:~|%7e)hmac=[0-9a-f]{32,128}(?=/)"
)


def recognised(parameters: Collection[str], signatures: bool) -> dict[str, str]:
    """Those of a query's parameters, in lower case, that are tokens, each with its kind.

    Without `signatures`, only a player's figures are.
    """
    found: dict[str, str] = {}
    if _MARKS.isdisjoint(parameters):
        return found
    for scheme in _SCHEMES if signatures else _SCHEMES[:1]:
        if scheme.marks.issubset(parameters):
            found = dict.fromkeys(scheme.parameters.intersection(parameters), scheme.kind) | found
    return found
