"""A server's own description of its rows, as patterns: nginx's `log_format`, Apache's `LogFormat`
or Traffic Server's `format`. The known formats are written in nginx's way too."""

import re
from collections.abc import Mapping
from typing import Final, NamedTuple

from ndnlite.errors import InputError
from ndnlite.lab.inputs.logs.formats.matching import literal
from ndnlite.reading.values import shown

MAX_VARIABLES: Final = 200

_VARIABLE: Final = re.compile(r"\$(?:\{([^{}]+)\}|([A-Za-z0-9_]+))")
_NGINX_DIRECTIVE: Final = re.compile(
    r"(?s)\s*(?:log_format\s+\S+\s+|(?:\w+\s+)?(?=escape=|'))(?:escape=\w+\s+)?(.*?);?\s*"
)
_APACHE_DIRECTIVE: Final = re.compile(
    r'(?is)\s*(?:LogFormat|CustomLog\s+\S+)\s+"((?:[^"\\]|\\.)*)"[^"]*'
)
_STRING: Final = re.compile(r"""(?s)\s*(?:'((?:[^'\\]|\\.)*)'|"((?:[^"\\]|\\.)*)")\s*""")
_PERCENT: Final = re.compile(
    r"%<(?:\{(?P<field>[^{}]*)\})?(?P<symbol>[a-z0-9]{3,})>"
    r"|%[<>!,0-9]*(?:\{(?P<argument>[^{}]*)\})?[<>]?(?P<letter>\^t[io]|[A-Za-z%])"
)
_STRFTIME: Final = re.compile(r"%\{[^{}]*\}t(?:[-.,:/ T]?%\{(?:[^{}]*%[^{}]*|[mu]sec_frac)\}t)*")
_APACHE: Final = {
    "a": "remote_addr", "h": "remote_host", "b": "body_bytes_sent", "B": "body_bytes_sent",
    "O": "bytes_sent", "m": "request_method", "r": "request", "s": "status", "U": "uri",
    "v": "server_name", "V": "host", "q": "args",
}  # fmt: skip
_HEADERS: Final = {"i": "http_", "cqh": "http_", "o": "sent_http_", "psh": "sent_http_"}
_NUMBER: Final = r"(?:[0-9]+|-)"
# Values whose shape is known, which also ends them where the next variable follows at once.
_SHAPES: Final = {
    "status": r"(?:[0-9]{1,3}|-)",
    "body_bytes_sent": _NUMBER,
    "bytes_sent": _NUMBER,
    "time_local": r"[^ ]+ [-+][0-9]{4}",
    "cqtn": r"[^ ]+ [-+][0-9]{4}",
    "is_args": r"\??",
}
_BEFORE_VARIABLE: Final = {"host": "/", "http_host": "/", "server_name": "/", "uri": "?"}


class Template(NamedTuple):
    """The variables of a row, and patterns whose group `cN` is the Nth of them, from 0."""

    names: list[str]
    patterns: tuple[str, str]


def template(text: str, shapes: Mapping[str, str], end: str = r"\s*$") -> Template:
    """From nginx's notation. `shapes` are patterns for some of the variables."""
    parts = _VARIABLE.split(text)
    names = [braced or bare for braced, bare in zip(parts[1::3], parts[2::3], strict=True)]
    gaps = parts[::3]
    strict, lenient = literal(gaps[0]), r"\s*" + _loosely(gaps[0])
    for place, (name, gap) in enumerate(zip(names, gaps[1:], strict=True)):
        if gap[:1] == '"':
            usual = r'(?:[^"\\]|\\.)*'
        elif gap or place + 1 == len(names):
            usual = f"[^{literal(gap[0])}]*" if gap else ".*"
        else:
            usual = rf'[^\s"{_BEFORE_VARIABLE.get(name, "")}]*'
        # A list, such as that of the upstreams that were tried, has a space after each comma.
        any_value = r"(?:[^\s,]|, ?| : )*" if gap[:1] == " " else ".*?" if gap else usual
        if name in ("request", "cqtx") and gap[:1] == " ":
            usual = any_value = r"(?:[^ ]+ .*? HTTP/[0-9.]+|-?)"
        elif gap[:1] == " " and re.match("(sent_|upstream_)?http_|remote_user", name):
            any_value = f"(?:{any_value}|.*?)"
        shape = shapes.get(name) or _SHAPES.get(name)
        strict += f"(?P<c{place}>{shape or usual}){literal(gap)}"
        lenient += f"(?P<c{place}>{shape or any_value}){_loosely(gap)}"
    return Template(names, (strict + ("$" if end == r"\s*$" else end), lenient + end))


def _loosely(gap: str) -> str:
    """In any letter case, and with any amount of space."""
    return "(?i:" + re.sub(" +", "[ \t]+", literal(gap)) + ")" if gap else ""


def read_directive(text: str) -> Template:
    """From the string that a server's configuration has, with its directive around it or not."""
    text = text.replace("\\\n", "")
    if whole := _APACHE_DIRECTIVE.fullmatch(text):
        text = whole[1]
    elif whole := _NGINX_DIRECTIVE.fullmatch(text):
        strings = [] if _STRING.sub("", whole[1]) else _STRING.findall(whole[1])
        text = "".join(single or double for single, double in strings) or whole[1]
    text = re.sub(r"""\\(["'t\\])""", lambda mark: "\t" if mark[1] == "t" else mark[1], text)
    shapes: dict[str, str] = {}
    if not _VARIABLE.search(text):
        if stamp := _STRFTIME.search(text):
            shapes["time"] = " +".join([r'[^\s\]"]+'] * (stamp[0].count(" ") + 1))
        text = _PERCENT.sub(_as_variable, _STRFTIME.sub("${time}", text))
    found = template(text.strip("\n "), shapes)
    if not 0 < len(found.names) <= MAX_VARIABLES:
        raise InputError(
            f"log_format: {shown(text)} should have from 1 to {MAX_VARIABLES} fields such as "
            "$request or %r; in a shell, put the string in single quotes"
        )
    return found


def _as_variable(directive: re.Match[str]) -> str:
    code, argument = directive["letter"] or directive["symbol"], directive["argument"]
    if code in ("%", "t"):
        return "[${time_local}]" if code == "t" else "%"
    if header := argument or directive["field"]:
        name = _HEADERS.get(code, "") + header.lower().replace("-", "_")
        return f"${{{_APACHE[code] if code in 'ah' else name}}}"
    return f"${{{_APACHE.get(code, code if directive['symbol'] else '%' + code)}}}"
