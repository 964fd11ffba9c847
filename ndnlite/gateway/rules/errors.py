"""Why a gateway answers a request itself."""


class HttpError(Exception):
    """A request that cannot be served. The client gets `status`, with the reason as the body."""

    def __init__(self, status: int, reason: str) -> None:
        super().__init__(reason)
        self.status = status
