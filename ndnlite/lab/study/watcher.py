"""How a run tells its caller what it is doing."""

import logging

_log = logging.getLogger(__name__)


class Watcher:
    """Is told how a run goes. This one logs, and shows no progress."""

    def warn(self, text: str) -> None:
        _log.warning("%s", text)

    def note(self, text: str) -> None:
        _log.info("%s", text)

    def progress(self, doing: str, share: float) -> None:
        """Called very often. `share` is of all the work, from 0 to 1."""
