"""Where a router says why it did what it did, when somebody asks."""


class Journal:
    """Takes one router's lines about the names that are followed. Most routers have none."""

    def wants(self, name: bytes) -> bool:
        raise NotImplementedError

    def write(self, event: str, name: bytes, text: str, other: bytes = b"") -> None:
        """`other` is a second name that the line is about. It stands for the `{}` in `text`."""
        raise NotImplementedError
