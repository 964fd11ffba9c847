"""The tables of docs/thesis.md: the thesis' number, ours, and whether the two agree."""

from dataclasses import dataclass

from ndnlite.lab.results.statistics import interval

TOLERANCE = 0.25  # Of the thesis' number.


@dataclass(frozen=True)
class Measure:
    """A figure of one variant. `against` turns it into a change from that variant's, by seed."""

    key: str | range  # A range is that of the ranks whose stored segments are added up.
    variant: str
    against: str | None = None
    digits: int = 0

    def _value(self, run):
        if isinstance(self.key, range):
            return sum(run["by_rank"].get(str(rank), 0) for rank in self.key)
        return run[self.key]

    def of(self, row):
        """The mean over the seeds and half of its 95% interval, or None if there is no baseline."""
        values = [self._value(run) for run in row[self.variant]]
        if self.against:
            bases = [self._value(run) for run in row[self.against]]
            if not all(bases):
                return None
            values = [100 * (value / base - 1) for value, base in zip(values, bases, strict=True)]
        found = interval(values)
        return found["mean"], None if found["high"] is None else found["high"] - found["mean"]

    def text(self, row):
        found = self.of(row)
        if found is None:
            return "none stored"
        mean, half = found
        spread = "" if half is None else f" ± {half:,.{self.digits}f}"
        if self.against:
            return f"{round(mean):+d}%{spread}".replace("-", "−")
        return f"{mean:,.{self.digits}f}{spread}"

    def agrees(self, row, claimed):
        found = self.of(row)
        return self.has_sign(row, claimed) and abs(found[0] - claimed) <= TOLERANCE * abs(claimed)

    def rules_out(self, row, claimed):
        found = self.of(row)
        return found is not None and abs(found[0] - claimed) > (found[1] or 0)

    def has_sign(self, row, claimed):
        """Whether the whole interval lies on the same side of 0 as the claim."""
        found = self.of(row)
        return found is not None and found[0] * claimed > 0 and abs(found[0]) > (found[1] or 0)


def change(key, variant, against="lru"):
    return Measure(key, variant, against)


def ranks(first, last):
    return change(range(first, last + 1), "cp-6")


# Where it is, what it is, the thesis' words, its number if it gives one, and how we measure it.
CLAIMS = {
    "vod": [
        ("5.5", "Diversity, LRU", "about 5,500", 5500, Measure("diversity", "lru")),
        ("5.5", "Diversity, k = 2", "above LRU", None, change("diversity", "cp-2")),
        ("5.5", "Diversity, k = 4", "above k = 2", None, change("diversity", "cp-4", "cp-2")),
        ("5.5", "Diversity, k = 6", "nearly +50%", 50, change("diversity", "cp-6")),
        ("5.6", "Stored of videos 1 and 2, k = 6", "below LRU", None, ranks(1, 2)),
        ("5.6", "Stored of videos 10 to 25, k = 6", "above LRU, by up to 40%", None, ranks(10, 25)),
        ("5.7", "Origin requests, LFU", "about −6%", -6, change("origin", "lfu")),
        ("5.7", "Origin requests, k = 2", "−25% from LFU", -25, change("origin", "cp-2", "lfu")),
        ("5.7", "Origin requests, k = 4", "below LRU", None, change("origin", "cp-4")),
        ("5.7", "Origin requests, k = 6", "−45%", -45, change("origin", "cp-6")),
        ("T 5.1", "Messages a request, LRU", "about 70", 70, Measure("messages", "lru", digits=1)),
        ("T 5.1", "Messages, k = 4", "+12.7%", 12.7, change("messages", "cp-4")),
        ("T 5.1", "Response in ms, LRU", "337", 337.1, Measure("latency_ms", "lru")),
        ("T 5.1", "Response time, k = 4", "+14.5%", 14.5, change("latency_ms", "cp-4")),
    ],
    "catchup": [
        ("5.8", "Diversity, k = 6", "+30%", 30, change("diversity", "cp-6")),
        ("5.9", "Stored of channel 1, k = 6", "about −10%", -10, ranks(1, 1)),
        ("5.9", "Stored of channels 6 to 15, k = 6", "about +20%", 20, ranks(6, 15)),
        ("5.9", "Stored of channel 20, k = 6", "about −10%", -10, ranks(20, 20)),
        ("5.10", "Origin requests, k = 2", "below LRU", None, change("origin", "cp-2")),
        ("5.10", "Origin requests, k = 4", "below LRU", None, change("origin", "cp-4")),
        ("5.10", "Origin requests, k = 6", "beyond −45%", -45, change("origin", "cp-6")),
        ("T 5.1", "Messages, k = 4", "+6.9%", 6.9, change("messages", "cp-4")),
        ("T 5.1", "Response in ms, LRU", "352", 351.5, Measure("latency_ms", "lru")),
        ("T 5.1", "Response time, k = 4", "+9.1%", 9.1, change("latency_ms", "cp-4")),
    ],
    "lrfu": [
        ("6.10", "Origin requests, LFU", "below LRU", None, change("origin", "lfu")),
        ("6.10", "Multi-gamma, by requests", "−15% or more", -15, change("origin", "multi-gamma")),
        (
            "6.10",
            "Multi-gamma, by minutes",
            "−15% or more",
            -15,
            change("origin", "multi-gamma by minutes"),
        ),
    ],
}

# The columns by which the open choices are judged, with the thesis' numbers.
SIGNATURE = [
    ("origin requests, k = 6", "−45%", -45, change("origin", "cp-6")),
    ("diversity, LRU", "about 5,500", 5500, Measure("diversity", "lru")),
    ("diversity, k = 6", "8,200", 8200, Measure("diversity", "cp-6")),
    ("messages, k = 4", "+12.7%", 12.7, change("messages", "cp-4")),
    ("messages a request, LRU", "about 70", 70, Measure("messages", "lru", digits=1)),
]
ORIGIN_LOAD = Measure("origin", "lru", digits=2)


def markdown(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(line) + " |" for line in lines)


def _under(ways, rows):
    return "under all" if len(ways) == len(rows) else "under " + ", ".join(ways)


def verdict(words, claimed, measure, rows):
    if claimed is None:
        sign = 1 if words.startswith("above") else -1
        ways = [way for way, row in rows.items() if measure.has_sign(row, sign)]
        return f"yes, {_under(ways, rows)}" if ways else "not shown"
    if ways := [way for way, row in rows.items() if measure.agrees(row, claimed)]:
        return f"yes, {_under(ways, rows)}"
    ways = [way for way, row in rows.items() if measure.against and measure.has_sign(row, claimed)]
    if ways:
        return f"in sign only, {_under(ways, rows)}"
    return "no" if all(measure.rules_out(row, claimed) for row in rows.values()) else "not shown"


def _cell(measure, row, claimed):
    text = measure.text(row)
    return f"**{text}**" if claimed is not None and measure.agrees(row, claimed) else text


def claims(experiment, rows):
    lines = [
        [
            place,
            what,
            words,
            *(_cell(measure, row, claimed) for row in rows.values()),
            verdict(words, claimed, measure, rows),
        ]
        for place, what, words, claimed, measure in CLAIMS[experiment]
    ]
    lines.append(
        ["", "Origin requests a request, LRU", "", *map(ORIGIN_LOAD.text, rows.values()), ""]
    )
    return markdown(["figure", "measure", "the thesis", *rows, "holds?"], lines)


def signatures(heading, rows):
    lines = [["The thesis", *(words for _, words, _, _ in SIGNATURE)]]
    for label, row in rows.items():
        lines.append([label, *(_cell(m, row, claimed) for _, _, claimed, m in SIGNATURE)])
    return markdown([heading, *(what for what, _, _, _ in SIGNATURE)], lines)
