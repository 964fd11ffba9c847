import json
from collections import Counter

from ndnlite import Strategy, from_uri, to_uri


class MostPopular(Strategy):
    def setup(self, threshold=5, forget_s=3600.0):
        self.threshold = threshold
        self.forget_s = forget_s
        self.counts = Counter()
        self.suggested = self.accepted = 0
        self.router.alarm = 0.0  # As soon as the router runs.

    def lookup(self, request):
        if not request.sent_here:  # A neighbour's fetch is not demand.
            if len(self.counts) > 100_000:  # Every table needs a bound.
                self.counts.clear()
            self.counts[request.name] += 1
        return super().lookup(request)

    def on_hit(self, request, data):
        if self.counts[data.name] >= self.threshold:
            self.suggest(data.name)

    def on_data(self, request, data):
        if request.is_fetch:
            self.accepted += self.cache(data)
        elif self.counts[data.name] >= self.threshold and self.cache(data):
            self.suggest(data.name)

    def suggest(self, name):
        self.counts[name] = 1
        message = json.dumps([self.router.name, to_uri(name)]).encode()
        for neighbour in self.router.neighbours:
            self.router.tell(neighbour, message)
            self.suggested += 1

    def on_message(self, message):
        holder, uri = json.loads(message)
        name = from_uri(uri)
        if name not in self.router.store and not self.router.is_pending(name):
            self.router.fetch(name, holder)
        return b""  # An acknowledgement, which frees the PITs on the way.

    def on_alarm(self):
        for name in self.router.store.names():
            if not self.counts[name]:
                self.router.store.remove(name)
        self.counts.clear()
        self.router.alarm = self.router.now + self.forget_s

    def status(self):
        return {"suggested": self.suggested, "accepted": self.accepted}
