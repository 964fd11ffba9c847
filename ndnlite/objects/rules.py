"""An operator's rules for URLs. A study and a gateway spell them alike, and both apply these."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from fnmatch import translate
from itertools import islice
from typing import Annotated, Final, Literal

from msgspec import Meta, Struct

from ndnlite.objects import tokens
from ndnlite.objects.freshness import MAX_SECONDS

MAX_RULES: Final = 1000
MAX_EXAMINED_KEYS: Final = 100_000
_EXAMINED_PARAMETERS: Final = 20
_MIN_VALUES: Final = 10  # Fewer, such as a few widths of a picture, are taken to be meant.

_Text = Annotated[str, Meta(min_length=1, max_length=1000)]
Lifetime = Annotated[float, Meta(ge=0, le=MAX_SECONDS)]
QueryMode = Literal["auto", "keep-tokens", "keep", "drop"]
Query = QueryMode | Annotated[list[_Text], Meta(max_length=1000)]

_SCHEME: Final = re.compile(r"(?i)https?://(?:[^/?@]*@)?")
_PORT: Final = re.compile(r":(?:80|443)$")


class UrlRule(Struct, kw_only=True, omit_defaults=True):
    """What holds for the URLs that match a pattern.

    In `match`, `*` stands for any text. A pattern that starts with `/` or `*` may match the path
    alone; any other starts with the host. The query is never looked at. `lifetime_s` and `store`
    count only where the log or the server says nothing, unless `override` is set.
    """

    match: _Text
    lifetime_s: Lifetime | None = None
    store: bool | None = None
    query: Query | None = None
    override: bool = False

    def __post_init__(self) -> None:
        if "?" in self.match:
            raise ValueError("match: a pattern is for the host and the path; leave out the query")
        if self.lifetime_s is None and self.store is None and self.query is None:
            raise ValueError("a rule needs lifetime_s, store or query")
        if self.lifetime_s is not None and self.store is False:
            raise ValueError("what is not stored has no lifetime; give lifetime_s or store = false")


Rules = Annotated[list[UrlRule], Meta(max_length=MAX_RULES)]


class RuleSettings(Struct, kw_only=True):
    """The keys that say what an object is.

    `query` is what of a URL's query belongs to the name: all but signed-URL tokens and CMCD
    (`auto`), all but CMCD (`keep-tokens`), all (`keep`), nothing (`drop`), or the parameters that
    are listed. For each of a rule's keys, the first matching rule that gives it decides.
    """

    query: Query = "auto"
    rule: Rules | None = None


def _host_and_path(url: str) -> tuple[str, str]:
    place = url.partition("?")[0]
    if scheme := _SCHEME.match(place):
        place = place[scheme.end() :]
    host, slash, path = place.partition("/")
    return (_PORT.sub("", host.lower()), slash + path) if slash or scheme else ("", place)


def url_pattern(match: str) -> re.Pattern[str]:
    whole = match if match[0] in "/*" else "".join(_host_and_path(match))
    return re.compile(translate(whole.replace("[", "[[]")))


def _name_of(pair: str) -> str:
    return pair.partition("=")[0]


class UrlRules:
    """Applies the settings to URLs, which are `https://host/path`, `host/path` or `/path`."""

    def __init__(self, settings: RuleSettings) -> None:
        self._query = settings.query
        rules = [(url_pattern(rule.match), rule) for rule in settings.rule or ()]
        self._for_names = [pair for pair in rules if pair[1].query is not None]
        self._for_caching = [
            (pattern, rule)
            for pattern, rule in rules
            if rule.store is not None or rule.lifetime_s is not None
        ]

    @staticmethod
    def _matching(rules: list[tuple[re.Pattern[str], UrlRule]], url: str) -> Iterator[UrlRule]:
        if rules:
            host, path = _host_and_path(url)
            for pattern, rule in rules:
                if pattern.match(path) or pattern.match(host + path):
                    yield rule

    def key(self, url: str) -> str:
        """The URL without what is no part of the object's name."""
        return self.split(url)[0]

    def split(self, url: str) -> tuple[str, tuple[str, ...]]:
        """The key, and the kinds of token that were recognised and left out of it."""
        if "=" not in url and "?" not in url:
            return url, ()
        own = next(self._matching(self._for_names, url), None)
        mode = self._query if own is None or own.query is None else own.query
        if mode == "keep":
            return url, ()
        path, mark, query = url.partition("?")
        kinds = []
        if mode != "keep-tokens" and "hmac=" in path and tokens.IN_PATH.search(path):
            path, kinds = tokens.IN_PATH.sub("", path), [tokens.AKAMAI]
        pairs = query.split("&")
        if isinstance(mode, list):
            left = [pair for pair in pairs if _name_of(pair) in mode]
            left.sort(key=_name_of)
        elif mode == "drop":
            left = []
        else:
            names = [_name_of(pair).lower() for pair in pairs]
            found = tokens.recognised(names, signatures=mode == "auto")
            left = [pair for pair, name in zip(pairs, names, strict=True) if name not in found]
            kinds += sorted(found.values())
        return path + mark + "&".join(left) if left else path, tuple(dict.fromkeys(kinds))

    def caching(
        self, url: str, storable: bool | None = None, lifetime_s: float | None = None
    ) -> tuple[bool | None, float | None]:
        """Whether the object may be stored, and for how long.

        The arguments are what the log or the server said. None is for what nobody says.
        """
        rules = list(self._matching(self._for_caching, url))
        timed = next((rule for rule in rules if rule.lifetime_s is not None), None)
        if timed and (lifetime_s is None or timed.override):
            lifetime_s = timed.lifetime_s
        # A lifetime for one path is an exception to a later `store = false` for its folder. Yet
        # only `store = true` makes a cache keep what the server has called private.
        for rule in rules[:1]:
            if rule.store is not None and (storable is None or rule.override):
                storable = rule.store
        return storable, lifetime_s


def multiplying_parameters(keys: Iterable[str]) -> dict[str, int]:
    """The query parameters that make many objects of one, each with the number of objects that
    there would be without it. `keys` are distinct, and only the first 100,000 are examined.

    A parameter counts if it has many values, and the URLs that have it would be at most half as
    many without it. Two that vary together, as a token does with its expiry, are both named.
    """
    examined = list(islice(keys, MAX_EXAMINED_KEYS))
    parts = (key.partition("?") for key in examined)
    queries = [(path, query.split("&")) for path, _, query in parts if query]
    values = Counter(map(_name_of, {pair for _, pairs in queries for pair in pairs}))
    varied = [name for name, n in values.most_common(_EXAMINED_PARAMETERS) if n >= _MIN_VALUES]

    def saved(names: list[str]) -> int:
        having = [(path, pairs) for path, pairs in queries if names[0] in map(_name_of, pairs)]
        left = {(path, *(p for p in pairs if _name_of(p) not in names)) for path, pairs in having}
        return len(having) - len(left) if 2 * len(left) <= len(having) else 0

    found = {name: saved([name]) for name in varied}
    rest = [name for name in varied if not found[name]]
    found |= {name: saved([name, *rest]) for name in rest}
    return {name: len(examined) - fewer for name, fewer in sorted(found.items()) if fewer}
