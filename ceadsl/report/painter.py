"""Draws a fit's figures: in a second process if one was started in good time, or else in this one.

That process loads matplotlib while the chains run, and draws while the tables are written. It is
given a record and gives back pictures. It writes no results, so it can be ended at any moment, and
if it fails for any reason the figures are drawn here.
"""

import atexit
import gc
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ceadsl.report.picture import Picture
    from ceadsl.results.analysis import Analysis

Pictures = dict[str, "Picture"]

_PROGRAM = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"
_ONE_THREAD = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
_MOST_VALUES = 10_000_000  # of the parameters; a copy of more would take too much memory
_waiting: list[subprocess.Popen[bytes]] = []


def start() -> None:
    """For a caller with a core to spare, who will soon save a report. It returns at once."""
    if _waiting or "matplotlib.figure" in sys.modules:
        return
    with suppress(OSError):
        _waiting.append(
            subprocess.Popen(
                [sys.executable, "-P", "-c", _PROGRAM, *sys.path],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                env=os.environ | dict.fromkeys(_ONE_THREAD, "1"),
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
        request = pickle.dumps(analysis.record, protocol=5)
        # In a thread, because the pipe is not read until matplotlib has loaded.
        threading.Thread(target=_send, args=(process, request), daemon=True).start()
        yield lambda: _receive(process) or _draw(analysis)
    finally:
        _end(process)


def serve() -> None:
    """The second process. If its parent goes, so does the pipe, which ends it."""
    gc.disable()
    import matplotlib.backends.backend_svg  # noqa: F401

    import ceadsl.report.figures.captions
    import ceadsl.report.figures.saving  # noqa: F401
    from ceadsl.results.analysis import analyse

    pickle.dump(_draw(analyse(pickle.load(sys.stdin.buffer))), sys.stdout.buffer)
    sys.stdout.flush()


def _draw(analysis: "Analysis") -> Pictures:
    from ceadsl.report.figures import available, figure
    from ceadsl.report.figures.captions import caption
    from ceadsl.report.figures.saving import pictures

    return pictures(available(analysis), partial(figure, analysis), partial(caption, analysis))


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
