"""OMNeT++ networks as ccnSim writes them: connections, with channels, loops and conditions."""

import ast
import operator
import re
from collections.abc import Callable, Mapping
from typing import Any, Final

from ndnlite.lab.inputs.maps.draft import Draft, Measures
from ndnlite.lab.inputs.maps.formats.headings import BANDWIDTH, DELAY, DISTANCE, LOSS
from ndnlite.reading.values import shown

START: Final = re.compile(r"(?m)^[ \t]*(?:network|module)[ \t]+\w[^{};]{0,300}\{")
MAX_STEPS: Final = 10**6
MAX_DEPTH: Final = 10

_NOISE: Final = re.compile(r'//[^\n]*|"[^"\n]*"')
_PARAMETER: Final = re.compile(r"(?<![\w.])(\w+)\s*=\s*([^;{}=]{1,200});")
_CHANNEL: Final = re.compile(
    r"\bchannel\s+(\w+)(?:\s+extends\s+([\w.]+))?[^{};]{0,200}\{([^{}]*)\}"
)
_LOOP: Final = re.compile(r"for\s+(\w+)\s*=([^{};,]{1,200}?)\.\.([^{};,]{1,200})(?:,\s*|(?=\{))")
_CONDITION: Final = re.compile(r"if\b([^{};]{1,200})(?=\{)")
_GATE: Final = r"(\w+)\s*(?:\[([^\]]{1,200})\])?\s*\.\s*\w+\s*(?:\+\+|\[[^\]]{1,200}\])?\s*"
_ARROW: Final = r"(?:<-->|-->|<--)\s*"
_CONNECTION: Final = re.compile(
    rf"{_GATE}{_ARROW}(?:([\w.]*)\s*(?:\{{([^{{}}]*)\}})?\s*{_ARROW})?{_GATE}(?:if\b([^;]+))?;"
)
_WORD: Final = re.compile(r"\S")
_OPERATORS: Final[dict[type, Callable[..., Any]]] = {
    ast.Add: operator.add, ast.Sub: operator.sub, ast.Mult: operator.mul,
    ast.Div: operator.floordiv, ast.Mod: operator.mod, ast.USub: operator.neg,
    ast.Eq: operator.eq, ast.NotEq: operator.ne, ast.Lt: operator.lt, ast.LtE: operator.le,
    ast.Gt: operator.gt, ast.GtE: operator.ge,
}  # fmt: skip

Scope = Mapping[str, int]


def read(text: str, draft: Draft) -> None:
    text = _NOISE.sub("", text)
    sections = list(re.finditer(r"\bconnections\b[ \t\w]*:", text))
    if len(sections) != 1:
        raise draft.error("", f"expected one 'connections:' section, found {len(sections)}")
    network = _Network(text, sections[0].start(), draft)
    try:
        network.block(sections[0].end(), network.numbers, 0, True)
    except ValueError as error:
        raise draft.error(text.count(chr(10), 0, network.at) + 1, error) from None
    if all(node.startswith("node[") for node in draft.labels):  # ccnSim, which numbers them.
        for index in range(network.numbers.get("n", 0)):
            draft.add_node(f"node[{index}]")
        draft.labels = {node: node[5:-1] for node in draft.labels}


class _Network:
    def __init__(self, text: str, head: int, draft: Draft) -> None:
        self.at = 0
        self.numbers: dict[str, int] = {}
        self._text, self._draft = text, draft
        self._steps = 0
        self._line, self._counted = 1, 0
        self._channels: dict[str, dict[str, str]] = {}
        for name, parent, body in _CHANNEL.findall(text[:head]):
            self._channels[name] = self._channels.get(parent, {}) | _settings(body)
        self._parameters = _settings(_CHANNEL.sub("", text[:head]))
        for name, expression in self._parameters.items():
            try:
                self.numbers[name] = _whole(expression, self.numbers)
            except ValueError:
                continue  # Not a whole number, which is a fault only where one is needed.

    def block(self, at: int, scope: Scope, depth: int, active: bool) -> int:
        """Read up to the closing brace, and return the place after it."""
        while True:
            self.at = at = _after_space(self._text, at)
            self._steps += 1
            if self._steps > MAX_STEPS or depth > MAX_DEPTH:
                raise ValueError(f"loops over {MAX_STEPS:,} steps long, or {MAX_DEPTH} deep")
            if self._text.startswith("}", at):
                return at + 1
            if link := _CONNECTION.match(self._text, at):
                if active and _whole(link[7] or "1", scope):
                    self._connect(link, scope)
                at = link.end()
            else:
                at = self._group(at, scope, depth + 1, active)

    def _group(self, at: int, scope: Scope, depth: int, active: bool) -> int:
        text = self._text
        if loop := _LOOP.match(text, at):
            end = self._group(loop.end(), scope, depth + 1, False)
            first, last = (_whole(loop[2], scope), _whole(loop[3], scope)) if active else (1, 0)
            for index in range(first, last + 1):
                self._group(loop.end(), {**scope, loop[1]: index}, depth + 1, True)
            return end
        if condition := _CONDITION.match(text, at):
            at, active = condition.end(), active and bool(_whole(condition[1], scope))
        if text.startswith("{", at) and depth <= MAX_DEPTH:
            return self.block(at + 1, scope, depth, active)
        got = shown(text[at : at + 200].split("\n")[0]) if at < len(text) else "the end of the file"
        raise ValueError(f"expected 'a.gate++ <--> {{ delay = 1ms; }} <--> b.gate++;', got {got}")

    def _connect(self, link: re.Match[str], scope: Scope) -> None:
        a, b = (
            name if index is None else f"{name}[{_whole(index, scope)}]"
            for name, index in (link.group(1, 2), link.group(5, 6))
        )
        if link[3] and link[3] not in self._channels and not link[4]:
            wording = "channel {channel} is not defined in this file"
            self._draft.note("unknown-channel", wording, channel=shown(link[3]))
        given = self._channels.get(link[3], {}) | _settings(link[4] or "")
        given = {key: self._parameters.get(value, value) for key, value in given.items()}
        measures = Measures(
            DELAY.value(given.get("delay", ""), "s"),
            BANDWIDTH.value(given.get("datarate", ""), "bps") or None,
            LOSS.value(given.get("per", "")),
            DISTANCE.value(given.get("length", ""), "m"),
        )
        low, high = sorted((self._counted, self.at))
        self._line += self._text.count("\n", low, high) * (1 if high == self.at else -1)
        self._counted = self.at
        self._draft.add_link(self._line, a, b, measures)


def _after_space(text: str, at: int) -> int:
    word = _WORD.search(text, at)
    return word.start() if word else len(text)


def _settings(body: str) -> dict[str, str]:
    return {
        name: re.sub(r"^default\s*\((.*)\)$", r"\1", value.strip())
        for name, value in _PARAMETER.findall(body + ";")
    }


def _whole(expression: str, scope: Scope) -> int:
    def value(node: ast.expr) -> int:
        match node:
            case ast.Constant(int(number)):
                result = number
            case ast.Name(name):
                result = scope[name]
            case ast.UnaryOp(op, operand):
                result = _OPERATORS[type(op)](value(operand))
            case ast.BinOp(left, op, right) | ast.Compare(left, [op], [right]):
                result = _OPERATORS[type(op)](value(left), value(right))
            case ast.BoolOp(op, parts):
                result = (all if isinstance(op, ast.And) else any)(map(value, parts))
            case _:
                raise KeyError
        if abs(result) > 10**9:
            raise OverflowError
        return int(result)

    text = " ".join(expression[:201].replace("&&", " and ").replace("||", " or ").split())
    try:
        return value(ast.parse(text, mode="eval").body)
    except (SyntaxError, KeyError, ArithmeticError, RecursionError, MemoryError):
        raise ValueError(
            f"cannot work out {shown(text)} from whole numbers that this file sets"
        ) from None
