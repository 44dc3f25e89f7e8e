"""Drives a source as the daemon does: from a stored cursor, and on a thread of its own."""

import contextlib
import json
import threading

from tests.support.processes import wait_until


def read_all(source, cursor=None):
    """Everything after the cursor, which is first stored and loaded again."""
    return list(source.windows(json.loads(json.dumps(cursor)), threading.Event()))


class Follower:
    def __init__(self):
        self.items, self.error = [], None

    def wait_for(self, count):
        wait_until(lambda: len(self.items) >= count or self.error, f"{count} items", timeout_s=20)
        if self.error:
            raise self.error
        return self.items


@contextlib.contextmanager
def following(source, cursor=None):
    follower, stop = Follower(), threading.Event()

    def collect():
        try:
            for item in source.windows(json.loads(json.dumps(cursor)), stop):
                follower.items.append(item)
        except Exception as error:
            follower.error = error

    thread = threading.Thread(target=collect)
    thread.start()
    try:
        yield follower
    finally:
        stop.set()
        thread.join()
