"""Asking every router of a domain one question."""

import math
from collections.abc import Callable, Iterable
from typing import Final

from ndnlite.errors import JobError
from ndnlite.protocol import tlv
from ndnlite.protocol.tlv import DecodeError

SURVEY: Final = tlv.encode(tlv.KEYWORD, b"survey")
MAX_SURVEYS: Final = 64
MAX_TIMEOUT_S: Final = 600.0

_FIRST_RETRY_S: Final = 0.05
_LAST_RETRY_S: Final = 1.0
_BURST: Final = 256  # Questions at a time.
_READ_WITHIN_S: Final = 5.0  # How long a survey outlasts its timeout.


class Survey:
    """One question: the answers so far by router, and the routers that have not answered."""

    def __init__(self, message: bytes, routers: Iterable[str], ends: float) -> None:
        self.answers: dict[str, bytes] = {}
        self.waiting = dict.fromkeys(routers)  # The next to be asked comes first.
        self.message = message
        self.ends = ends
        self.ask_at = 0.0
        self.retry_s = _FIRST_RETRY_S


class Surveys:
    """Asks other routers, again and again until they answer, and answers their questions.

    `topics` has a function for each kind of question. It takes the question's argument, and
    returns this router's answer, or nothing (b"") to be asked again.
    """

    def __init__(self, run: Callable[[], int]) -> None:
        """`run` gives a number that differs after each start, so that no old answer counts."""
        self.topics: dict[bytes, Callable[[bytes], bytes]] = {}
        self.deadline = math.inf
        self._run = run
        self._surveys: dict[bytes, Survey] = {}
        self._count = 0

    def start(
        self, topic: bytes, argument: bytes, routers: Iterable[str], timeout_s: float, now: float
    ) -> bytes:
        """Returns the key for `get`. Raises JobError if too many are under way."""
        surveys = self._surveys
        if len(surveys) >= MAX_SURVEYS:
            ended = [key for key, old in surveys.items() if not old.waiting or old.ends <= now]
            if not ended:
                raise JobError(
                    f"the router is already putting {MAX_SURVEYS} questions to the others"
                )
            del surveys[ended[0]]
        self._count += 1
        key = b"%x.%x" % (self._run(), self._count)
        parts = [tlv.encode(tlv.GENERIC, part) for part in (key, topic, argument)]
        surveys[key] = Survey(
            SURVEY + b"".join(parts), routers, now + min(timeout_s, MAX_TIMEOUT_S)
        )
        self.deadline = now
        return key

    def get(self, key: bytes) -> Survey | None:
        return self._surveys.get(key)

    def on_timer(self, now: float) -> list[tuple[str, bytes]]:
        """The questions to send now: each a router and the message that follows its name."""
        questions = []
        self.deadline = math.inf
        for key, survey in list(self._surveys.items()):
            if survey.ends + _READ_WITHIN_S <= now:
                del self._surveys[key]
                continue
            if not survey.waiting or survey.ends <= now:
                survey.ask_at = survey.ends + _READ_WITHIN_S
            elif survey.ask_at <= now:
                for router in list(survey.waiting)[:_BURST]:
                    questions.append((router, survey.message))
                    survey.waiting[router] = survey.waiting.pop(router)
                survey.ask_at = now + survey.retry_s
                if len(survey.waiting) <= _BURST:
                    survey.retry_s = min(2 * survey.retry_s, _LAST_RETRY_S)
            self.deadline = min(self.deadline, survey.ask_at)
        return questions

    def answer(self, message: bytes) -> bytes:
        """Raises DecodeError."""
        _, topic, argument = _parts(message)
        if topic not in self.topics:
            raise DecodeError("a survey has an unknown topic")
        return self.topics[topic](argument)

    def on_answer(self, router: str, message: bytes, content: bytes) -> None:
        survey = self._surveys.get(_parts(message)[0])
        if survey is not None and content and router in survey.waiting:
            del survey.waiting[router]
            survey.answers[router] = content


def _parts(message: bytes) -> list[bytes]:
    parts = [value for _, value in tlv.elements(message[len(SURVEY) :])]
    if len(parts) != 3:
        raise DecodeError("a bad question of a survey")
    return parts
