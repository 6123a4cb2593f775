"""Models and functions for the tests of a search under a user's own physics."""

import json
import zlib

import fpsearch


def pumps(count):
    """Returns a model of independent pumps, P0 and so on, that cost nothing."""
    return fpsearch.FunctionModel({f"P{n}": {"probability": 0.1} for n in range(count)})


def erratic(faulty):
    """Returns an impact without any pattern, with many ties, that is sometimes 0 or negative."""
    return zlib.crc32(" ".join(sorted(faulty)).encode()) % 7 - 1


class Calls:
    """Wraps a physics, and logs the sets that it is called with to a file that all processes share."""

    def __init__(self, path, physics):
        self._path, self._physics = path, physics
        path.write_text("")

    def __call__(self, faulty):
        with self._path.open("a") as log:
            log.write(json.dumps(sorted(faulty)) + "\n")
        return self._physics(faulty)

    @property
    def sets(self):
        return [frozenset(json.loads(line)) for line in self._path.read_text().splitlines()]
