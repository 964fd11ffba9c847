"""One router's traffic file. It looks like a shell script, and is only ever parsed."""

import re
import shlex
from array import array
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Final

from ndnlite.errors import InputError
from ndnlite.lab.inputs.workloads.stream import MAX_PERIOD_S, parse_prefix
from ndnlite.node.config import DEFAULT_DOMAIN
from ndnlite.notices import Notice
from ndnlite.protocol import names
from ndnlite.reading import values
from ndnlite.reading.settings import suggest
from ndnlite.reading.text import read_lines
from ndnlite.reading.values import shown, skipped_title

MAX_COMMANDS: Final = 5_000_000  # In all the files of an experiment.
_MAX_FILE_BYTES: Final = 1 << 30
_FETCH: Final = ("ccncatchunks", "ccncatchchunks", "ccncatchunks2")
_COMMANDS: Final = (*_FETCH, "ccnsendchunks", "sleep")
_SPECIAL: Final = re.compile(r"""["'\\#;&|<>()]""")
_REDIRECTION: Final = re.compile(r"&?>[>&]?|<")
_DOMAIN: Final = names.from_uri(DEFAULT_DOMAIN)


@dataclass
class Script:
    """A request is made after `slept_s` of sleep, and after the `fetches` that were waited for."""

    path: Path
    published: set[bytes] = field(default_factory=set)
    asked: list[bytes] = field(default_factory=list)
    lines: "array[int]" = field(default_factory=lambda: array("q"))
    slept_s: "array[float]" = field(default_factory=lambda: array("d"))
    fetches: "array[int]" = field(default_factory=lambda: array("q"))
    warnings: list[Notice] = field(default_factory=list)


def _commands(line: str) -> Iterator[tuple[list[str], bool]]:
    """The words of each command on a line, and whether it is sent to the background."""
    if not _SPECIAL.search(line):
        yield line.split(), False
        return
    lexer = shlex.shlex(re.sub(r"(?<=\s)2>", ">", line), posix=True, punctuation_chars=True)
    lexer.whitespace_split, lexer.commenters = True, ""
    words: list[str] = []
    for token in lexer:
        if token.startswith("#"):
            break
        if token in (";", "&&", "&"):
            yield words, token == "&"
            words = []
        elif _REDIRECTION.fullmatch(token):
            next(lexer, None)
        elif token == "|" and words[:1] in (["cat"], ["echo"]):
            words = []  # It only supplies the content.
        elif token and not token.strip("();<>|&"):
            raise ValueError(f"{shown(token)} needs a shell, and this file is not run by one")
        else:
            words.append(token)
    yield words, False


def _name(command: str, arguments: list[str], known: dict[str, bytes]) -> bytes:
    uris = [word for word in arguments if word.lower().startswith(("ccnx:", "ndn:", "/"))]
    if len(uris) != 1:
        raise ValueError(f"{command} takes one name, such as ccnx:/ccnx.org/film_1/chunk_1")
    if uris[0] not in known:
        if re.search("[$`]", uris[0]):
            raise ValueError(f"{shown(uris[0])} needs a shell; write the name out in full")
        name = known[uris[0]] = parse_prefix(uris[0])
        if name.startswith(_DOMAIN):
            raise ValueError(f"names under {DEFAULT_DOMAIN} are the routers' own")
    return known[uris[0]]


def _sleep_s(arguments: list[str]) -> float:
    text = re.sub(r"(?<=[0-9.])m$", "min", " ".join(arguments))
    seconds = values.quantity(text, values.DURATION_MS, "s", "s")
    if not 0 <= seconds <= MAX_PERIOD_S:
        raise ValueError(f"cannot sleep for {shown(text)}")
    return seconds


def _is_title(line: str) -> bool:
    return not re.search(r"[/=;$`]", line) and not suggest(line.split()[0], _COMMANDS)


def read_script(path: Path, room: int = MAX_COMMANDS) -> Script:
    """`room` is for how many more names there is."""
    script, known = Script(path), dict[str, bytes]()
    slept_s, fetches, first = 0.0, 0, True
    for number, line in enumerate(read_lines(path, _MAX_FILE_BYTES), 1):
        if not line.strip() or line.lstrip().startswith("#"):
            continue
        if first and _is_title(line):
            if line.strip().lower() != path.name.lower():
                script.warnings.append(skipped_title(path, number, line))
            first = False
            continue
        first = False
        try:
            for words, background in _commands(line):
                command = words[0].rpartition("/")[2].lower() if words else ""
                if command in _FETCH:
                    script.asked.append(_name(command, words[1:], known))
                    script.lines.append(number)
                    script.slept_s.append(slept_s)
                    script.fetches.append(fetches)
                    fetches += not background
                elif command == "ccnsendchunks":
                    script.published.add(_name(command, words[1:], known))
                elif command == "sleep":
                    slept_s += _sleep_s(words[1:]) * (not background)
                elif words:
                    raise ValueError(
                        f"unknown command {shown(words[0])}{suggest(command, _COMMANDS)}; a "
                        "traffic file holds ccnsendchunks, ccncatchunks and sleep, and no shell "
                        "runs it"
                    )
            if len(script.asked) + len(script.published) > room:
                raise ValueError(f"the traffic has more commands than the limit, {MAX_COMMANDS:,}")
        except (ValueError, InputError) as error:
            raise InputError(f"{path}: line {number}: {error}") from None
    return script
