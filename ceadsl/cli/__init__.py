"""The command line."""

import gc
import os
import re
import sys
import warnings
from collections.abc import Sequence

from ceadsl.errors import CeaError, InputError, Problem
from ceadsl.steps import REPORT_IT, StepFailed

_INTERRUPTED = 130


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        # A name that the terminal cannot show is no reason to lose the results.
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    # Most objects are those of libraries, and live until the end.
    gc.set_threshold(100_000)
    # Idle BLAS threads would spin on the cores that the chains need.
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "12")
    status = run(sys.argv[1:])
    gc.freeze()  # so that Python does not search them all on its way out
    sys.exit(status)


def run(arguments: Sequence[str]) -> int:
    """Runs a command, and returns its exit status."""
    try:
        from ceadsl.cli.app import app

        with warnings.catch_warnings(action="ignore", category=StepFailed):  # it is printed later
            status = app([*arguments] or ["--help"], prog_name="ceadsl", standalone_mode=False)
        return int(status or 0)
    except KeyboardInterrupt:
        return _INTERRUPTED
    except Exception as error:
        explained = _explained(error)
        print(explained, file=sys.stderr)
        return explained.exit_status


def _explained(error: Exception) -> CeaError:
    if isinstance(error, CeaError):
        return error
    if isinstance(error, MemoryError):
        return CeaError(
            Problem("there is not enough memory", "Use fewer draws, chains or columns.")
        )
    # Typer's releases raise Click's classes, or private copies of them.
    if hasattr(error, "format_message"):
        said = re.sub(r"\(Possible options: (.*)\)", r"Did you mean '\1'?", error.format_message())
        said = re.sub(r": Input should be a valid integer.*", ": it is not a whole number", said)
        cause, *hint = re.split(r"\.? (?=Did you mean)", said.replace("'", "`"))
        command = getattr(getattr(error, "ctx", None), "command_path", "ceadsl")
        fix = " ".join([*hint, f"See `{command} --help`."])
        return InputError(Problem(cause[0].lower() + cause[1:].rstrip("."), fix))
    if os.environ.get("CEADSL_TRACEBACK"):
        raise error
    return CeaError(
        Problem(
            f"this is a fault in ceadsl, not in your model or data ({error!r})",
            REPORT_IT,
        )
    )
