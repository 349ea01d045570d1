"""Shares work among forks of this process, which must have no other threads."""

import os
import pickle
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import TypeVar

Result = TypeVar("Result")


def shared(
    work: Callable[[Iterable[str]], dict[str, Result]], names: Sequence[str], processes: int
) -> dict[str, Result]:
    """What `work(names)` gives, in any order. Each process takes the next name when it is free.

    There can be 256 names. Unlike a pool's workers, forks end by themselves if orphaned.
    """
    queue, end = os.pipe()
    os.write(end, bytes(range(len(names))))
    os.close(end)
    taken = (names[index] for (index,) in iter(partial(os.read, queue, 1), b""))
    replies = [_fork(partial(work, taken)) for _ in range(processes - 1)]
    found = work(taken)
    for reply in replies:
        with os.fdopen(reply, "rb") as pipe:
            found |= pickle.load(pipe)
    return found


def _fork(work: Callable[[], object]) -> int:
    """Returns the pipe on which the result will come."""
    reading, writing = os.pipe()
    if os.fork():
        os.close(writing)
        return reading
    try:
        os.close(reading)
        with os.fdopen(writing, "wb") as pipe:
            pickle.dump(work(), pipe)
    finally:
        os._exit(0)
