"""One router's part in one run of Algorithm 9, on one agreed map."""

from collections.abc import Generator, Iterator
from typing import Final

from ndnlite.labels import rules

# What a router can be asked. Each answer maps routers to labels.
RELEASE: Final = 0  # The labels that it handed out in its turn.
GIVEN: Final = 1  # The label that the first phase gave it, if any.
FINAL: Final = 2  # Its label.

Question = tuple[str, int]


class Round:
    """`waiting` holds the questions whose answers the router needs next; `said` its own answers.

    `fixed` holds the routers that were labelled before this round. They take no turn.
    """

    def __init__(
        self, router: str, distance: dict[str, dict[str, int]], k: int, fixed: dict[str, int]
    ) -> None:
        self.said: dict[int, dict[str, int]] = {}
        self.waiting: list[Question] = []
        self._router = router
        self._k = k
        self._fixed = fixed
        self._nearest = rules.by_distance(router, distance[router])
        self._groups = {
            i: rules.by_distance(i, row)[:k] for i, row in distance.items() if i not in fixed
        }
        self._turns = {i: rules.turn(i, group, distance[i]) for i, group in self._groups.items()}
        self._heard: dict[Question, dict[str, int]] = {}
        self._steps = self._run()
        next(self._steps, None)

    def on_answer(self, question: Question, labels: dict[str, int]) -> None:
        if question in self.waiting:
            self.waiting.remove(question)
            self._heard[question] = labels
            if not self.waiting:
                next(self._steps, None)

    def _ask(self, routers: list[str], topic: int) -> Generator[None, None, dict[str, int]]:
        """Pause until all have answered, and merge what they say."""
        self.waiting = [(j, topic) for j in routers if (j, topic) not in self._heard]
        if self.waiting:
            yield
        return {i: label for j in routers for i, label in self._heard[j, topic].items()}

    def _run(self) -> Iterator[None]:
        me, k, turns = self._router, self._k, self._turns
        group = self._groups[me]
        # Wait for every earlier router whose group meets ours, not only those two hops away.
        rivals = [j for j, other in self._groups.items() if set(other) & set(group)]
        known = yield from self._ask([j for j in rivals if turns[j] < turns[me]], RELEASE)
        known |= self._fixed
        self.said[RELEASE] = rules.assign(group, known, k)
        known |= self.said[RELEASE]
        if me not in known:
            later = [j for j in rivals if j != me and me in self._groups[j]]
            known = yield from self._ask(later, RELEASE)
        if me in known:
            self.said[GIVEN] = self.said[FINAL] = {me: known[me]}
            return
        self.said[GIVEN] = {}
        met: list[int] = []
        for j in self._nearest[1:]:
            if len(rules.unseen(met, k)) == 1:
                break
            labels = self._fixed
            if j not in labels:
                labels = yield from self._ask([j], FINAL if turns[j] < turns[me] else GIVEN)
            if j in labels:
                met.append(labels[j])
        self.said[FINAL] = {me: rules.unseen(met, k)[0]}
