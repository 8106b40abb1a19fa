"""A stand-in for a supervisor, with no more than a loop may use."""


class Scripted:
    """Hands out the given requests. It is done when all are told, or once `over()` is true."""

    def __init__(self, requests, over=lambda: False, one_at_a_time=False):
        self.requests, self.over, self.one_at_a_time = requests, over, one_at_a_time
        self.asked, self.told = 0, []

    @property
    def done(self):
        return len(self.told) == len(self.requests) or self.over()

    @property
    def pending(self):
        return []

    def ask(self):
        if self.asked == len(self.requests) or (self.one_at_a_time and self.asked > len(self.told)):
            return None
        self.asked += 1
        return self.requests[self.asked - 1]

    def tell(self, request, value, *, retries):
        self.told.append((request, value))

    def abandon(self, running):
        pass


def words_in(path):
    return path.read_text().split() if path.exists() else []
