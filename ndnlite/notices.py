"""Warnings as data, so that no program has to read a sentence."""


class Notice:
    """Something that a user should know: a code, its values, and the wording that shows them.

    Programs look at `code` and `values`. `str()` fills the values into `wording` with
    `str.format`, so text that comes from a user belongs in a value, never in the wording.
    """

    def __init__(self, code: str, wording: str, /, **values: object) -> None:
        self.code, self.wording, self.values = code, wording, values

    def __str__(self) -> str:
        return self.wording.format(**self.values)

    def __repr__(self) -> str:
        return f"Notice({self.code!r}, {self.values})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Notice) and (self.code, self.values) == (other.code, other.values)

    def __hash__(self) -> int:
        return hash(self.code)
