"""What a command prints when it has results."""

import os
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, TextIO

import typer

from ceadsl.errors import Notice, OutputError, Problem

if TYPE_CHECKING:
    from ceadsl.study.comparison.comparison import Comparison
    from ceadsl.study.fit import Fit

NOT_CONVERGED = 3
_WORD = "report.docx"


def say(text: object, stream: TextIO | None = None) -> None:
    """Bytes go out as they are. A reader that has gone, as `head` does, is no error."""
    stream = stream or sys.stdout
    try:
        if isinstance(text, bytes):
            stream.buffer.write(text)
        else:
            print(text, file=stream)
        stream.flush()
    except OSError as error:
        # Python would try again as it exits, and complain.
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
        if not isinstance(error, BrokenPipeError):
            cause = f"the output could not be written: {error.strerror}"
            raise OutputError(Problem(cause, "Send it somewhere else.")) from None


def tell(notices: Iterable[Notice]) -> None:
    for notice in notices:
        say(f"Note: {notice.message}", sys.stderr)


def deliver(results: "Fit | Comparison", out: Path, report: bool, as_json: bool, form: str) -> None:
    """Saves and prints. The file to open comes last, as a summary is longer than a screen."""
    from ceadsl.study.files import as_path

    folder = as_path(out, "out")
    had_word = (folder / _WORD).exists()
    tell(results.save(out, report=report, format=form))
    say(results, sys.stderr if as_json else sys.stdout)
    if form.lower() == "docx":
        where = f"Wrote the Word report: {out / _WORD}"
    else:
        where = f"Results are in {out}" + (
            f"; open {out / 'report.html'} first." if report else "."
        )
        if had_word and not (folder / _WORD).exists():
            where += f"\nThe earlier {_WORD} was removed; `--format docx` writes a new one."
    say(f"\n{where}", sys.stderr)
    if as_json:
        say((folder / "results.json").read_bytes())


def finish(fit: "Fit | Comparison", out: Path, report: bool, as_json: bool, form: str) -> None:
    deliver(fit, out, report, as_json, form)
    if not fit.converged:
        raise typer.Exit(NOT_CONVERGED)
