"""Starts worker processes, talks to them and stops them."""

import os
import pickle
import queue
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from ceadsl.engines import worker
from ceadsl.engines.protocol import Advance, Failure, Load, Report, Run
from ceadsl.engines.sampling import NAMES
from ceadsl.errors import EngineError, Problem
from ceadsl.resources import ONE_THREAD, STANLI_SETTINGS

_Inbox = queue.SimpleQueue[tuple["_Worker", bytes | None]]  # None: the worker has gone


def _module_path() -> list[str]:
    """Ours, with the user's own folders last: a `random.py` there must not hide Python's."""
    script = getattr(sys.modules.get("__main__"), "__file__", None)
    own = {os.path.realpath(os.curdir), os.path.realpath(Path(script or "").parent)}
    entries = [os.path.realpath(entry) for entry in sys.path]
    return sorted(entries, key=own.__contains__)


class _Worker:
    def __init__(self, backend: str, inbox: _Inbox) -> None:
        self._scratch = scratch = tempfile.mkdtemp(prefix="ceadsl-")
        self._log = Path(scratch, "log")
        environment = os.environ | ONE_THREAD | STANLI_SETTINGS | {"TMPDIR": scratch}
        environment.pop("PYTHONPATH", None)
        arguments = [backend, scratch, str(os.getpid()), *_module_path()]
        with self._log.open("wb") as log:
            # In a group of its own, Ctrl-C reaches only us, and one signal ends its children too.
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-X", "utf8", worker.__file__, *arguments],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                env=environment,
                start_new_session=True,
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )
        threading.Thread(
            target=self._listen, args=(self._process.stdout, inbox), daemon=True
        ).start()

    def _listen(self, pipe: Any, inbox: _Inbox) -> None:
        with pipe, suppress(EOFError, OSError, pickle.UnpicklingError):
            while True:
                inbox.put((self, pickle.load(pipe)))
        inbox.put((self, None))

    def send(self, request: Load | Run) -> None:
        assert self._process.stdin
        with suppress(OSError):  # a worker that has gone is noticed by the listener
            pickle.dump(pickle.dumps(request), self._process.stdin)
            self._process.stdin.flush()

    def stop(self) -> None:
        assert self._process.stdin
        if self._process.returncode is None:
            with suppress(OSError):
                worker.kill_tree(self._process.pid)
            self._process.wait()
        with suppress(OSError):
            self._process.stdin.close()
        shutil.rmtree(self._scratch, ignore_errors=True)

    def crash(self, name: str) -> EngineError:
        said = []
        with suppress(OSError):
            said = self._log.read_text("utf-8", "replace").strip().splitlines()[-3:]
        self.stop()
        status = self._process.returncode
        how = signal.strsignal(-status) if status < 0 else f"exit status {status}"
        message = f"{name} stopped unexpectedly ({how})"
        if said:
            message += "; its last words were:\n" + "\n".join(f"  {line}" for line in said)
        fix = (
            "If the computer ran out of memory, close other programs or ask for fewer chains.\n"
            "Otherwise run it again, or try another backend."
        )
        return EngineError(Problem(message, fix))


class Workers:
    """Processes that each hold one engine's library. Any that are stopped start again on demand."""

    def __init__(self, backend: str) -> None:
        self._backend = backend
        self._running: list[_Worker] = []
        self._inbox: _Inbox = queue.SimpleQueue()

    def start(self, count: int) -> None:
        try:
            while len(self._running) < count:
                self._running.append(_Worker(self._backend, self._inbox))
        except OSError as error:
            self.stop()
            message = f"the process for {NAMES[self._backend]} could not be started: {error}"
            fix = "Check that there is free memory, and room in the temporary folder."
            raise EngineError(Problem(message, fix)) from None

    def stop(self) -> None:
        while self._running:
            self._running.pop().stop()
        self._inbox = queue.SimpleQueue()

    def ask(
        self,
        requests: Sequence[Load | Run],
        report: Report,
        meanwhile: Callable[[], None] | None = None,
    ) -> list[Any]:
        """Gives one request to each worker, and returns their replies in that order."""
        self.start(len(requests))
        asked = self._running[: len(requests)]
        replies: dict[_Worker, Any] = {}
        try:
            for process, request in zip(asked, requests, strict=True):
                process.send(request)
            if meanwhile:
                meanwhile()
            while len(replies) < len(asked):
                process, reply = self._receive(report)
                if isinstance(reply, Advance):
                    report(reply.iterations)
                else:
                    replies[process] = reply
        except BaseException:
            self.stop()
            raise
        for process in asked:
            if isinstance(replies[process], Failure):
                raise replies[process]
        return [replies[process] for process in asked]

    def _receive(self, report: Report) -> tuple[_Worker, object]:
        while True:
            with suppress(queue.Empty):  # on Windows, Ctrl-C cannot break an endless wait
                process, message = self._inbox.get(timeout=0.2)
                break
            report(0)
        if message is None:
            raise process.crash(NAMES[self._backend])
        return process, pickle.loads(message)
