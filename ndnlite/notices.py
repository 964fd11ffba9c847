"""Warnings as data, so that no program has to read a sentence."""

from dataclasses import dataclass, field


@dataclass(init=False, unsafe_hash=True)
class Notice:
    """Something that a user should know: a code, its values, and the wording that shows them.

    Programs look at `code` and `values`. `str()` fills the values into `wording` with
    `str.format`, so text that comes from a user belongs in a value, never in the wording.
    """

    code: str
    wording: str = field(compare=False, repr=False)
    values: dict[str, object] = field(hash=False)

    def __init__(self, code: str, wording: str, /, **values: object) -> None:
        self.code, self.wording, self.values = code, wording, values

    def __str__(self) -> str:
        return self.wording.format(**self.values)
