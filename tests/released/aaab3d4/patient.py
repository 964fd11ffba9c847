from collections import Counter

from ndnlite import Policy, Strategy, to_uri


class Patient(Strategy):
    """Leave one copy, at the first router that has missed the name often enough."""

    def setup(self, misses=2):
        if misses < 1:
            raise ValueError("misses is at least 1")
        self.needed = misses
        self.missed = Counter()

    def on_miss(self, request):
        if len(self.missed) > 100_000:  # Every table needs a bound.
            self.missed.clear()
        self.missed[request.name] += 1

    def on_data(self, request, data):
        if not request.reply_tag and self.missed[data.name] >= self.needed:
            self.cache(data)
            del self.missed[data.name]
            request.reply_tag = (1,)  # Tells the routers below that a copy exists.


class KeepOpenings(Policy):
    def setup(self):
        self.index = {}

    def insert(self, key, now):
        number = to_uri(key).rpartition("seg=")[2]
        self.index[key] = int(number) if number.isdigit() else 0  # Not every name is a segment.

    def remove(self, key):
        del self.index[key]

    def victim(self):
        return max(self.index, key=self.index.get)
