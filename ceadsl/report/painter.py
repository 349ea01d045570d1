"""Draws a fit's figures: in a second process if one was started in good time, or else in this one.

That process loads matplotlib during the fit, and draws while the tables are written. It is given
an analysis and gives back pictures. It writes no results, so it can be ended at any moment, and if
it fails for any reason the figures are drawn here.
"""

import atexit
import gc
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import TYPE_CHECKING

from ceadsl.resources import ONE_THREAD

if TYPE_CHECKING:
    from ceadsl.report.picture import Picture
    from ceadsl.results.analysis import Analysis

Pictures = dict[str, "Picture"]

_PROGRAM = f"import sys; sys.path[:] = sys.argv[2:]; from {__name__} import serve; serve()"
_MOST_VALUES = 10_000_000  # of the parameters; a copy of more would take too much memory
_MOST_PROCESSES = 4
_ALSO_IN_TABLES = ("curves", "benefit_curves", "evppi_ranking", "next_trial")
_waiting: list[subprocess.Popen[bytes]] = []


def start(cores: int, busy: int = 0) -> None:
    """For a caller who will soon save a report. It returns at once."""
    if cores < 2 or _waiting or "matplotlib.figure" in sys.modules:
        return
    with suppress(OSError):
        _waiting.append(
            subprocess.Popen(
                [sys.executable, "-P", "-c", _PROGRAM, str(cores - busy), *sys.path],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                env=os.environ | ONE_THREAD,
            )
        )


@contextmanager
def painting(analysis: "Analysis") -> Iterator[Callable[[], Pictures]]:
    """Sets the drawing going, and gives a function that waits for the pictures."""
    if not _waiting or sum(x.size for x in analysis.record.parameters.values()) > _MOST_VALUES:
        yield partial(_draw, analysis)
        return
    process = _waiting.pop()
    try:
        for name in _ALSO_IN_TABLES:  # worked out once, and sent with the analysis
            getattr(analysis, name)
        request = pickle.dumps(analysis, protocol=5)
        # In a thread, because the pipe is not read until matplotlib has loaded.
        threading.Thread(target=_send, args=(process, request), daemon=True).start()
        yield lambda: _receive(process) or _draw(analysis)
    finally:
        _end(process)


def serve() -> None:
    """The second process. If its parent goes, so does the pipe, which ends it."""
    gc.disable()
    import matplotlib.backends.backend_svg  # noqa: F401

    from ceadsl.report.figures import available, captions, saving  # noqa: F401
    from ceadsl.report.forks import shared

    analysis = pickle.load(sys.stdin.buffer)
    names = available(analysis)
    if sys.platform == "linux":  # macOS's own libraries are not safe in a fork
        # The last figures are the slowest, so they are begun first.
        processes = min(int(sys.argv[1]), _MOST_PROCESSES)
        found = shared(partial(_draw, analysis), names[::-1], processes)
    else:
        found = _draw(analysis)
    if found.keys() < set(names):
        return  # one has failed; the parent will try, and name it
    pickle.dump({name: found[name] for name in names}, sys.stdout.buffer)
    sys.stdout.flush()


def _draw(analysis: "Analysis", names: Iterable[str] | None = None) -> Pictures:
    from ceadsl.report.figures import available, figure
    from ceadsl.report.figures.captions import caption
    from ceadsl.report.figures.saving import pictures

    names = available(analysis) if names is None else names
    return pictures(names, partial(figure, analysis), partial(caption, analysis), analysis.steps)


def _send(process: subprocess.Popen[bytes], request: bytes) -> None:
    assert process.stdin
    with suppress(OSError, ValueError), process.stdin:  # it has failed, or was ended
        process.stdin.write(request)


def _receive(process: subprocess.Popen[bytes]) -> Pictures:
    assert process.stdout
    with suppress(Exception):  # a damaged pickle can raise anything
        return dict(pickle.load(process.stdout))
    return {}


def _end(process: subprocess.Popen[bytes]) -> None:
    with suppress(OSError), process:  # closes the pipes, and waits
        process.kill()


@atexit.register
def _end_unused() -> None:
    while _waiting:
        _end(_waiting.pop())
