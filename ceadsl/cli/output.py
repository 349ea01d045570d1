"""What a command prints when it has results."""

import os
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Self, TextIO

from ceadsl.errors import Notice, OutputError, Problem
from ceadsl.resources import cores
from ceadsl.steps import failures

if TYPE_CHECKING:
    from ceadsl.study.comparison.comparison import Comparison
    from ceadsl.study.fit import Fit

FAILED, NOT_CONVERGED = 1, 3
_PAGE, _WORD = "report.html", "report.docx"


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


class Delivery:
    """Saves a command's results and prints them. As a context, it says what an early end left."""

    def __init__(self, out: Path, report: bool, as_json: bool, form: str) -> None:
        from ceadsl.study.files import as_path

        self.out, self.report, self.as_json, self.form = out, report, as_json, form
        self._folder = as_path(out, "out")
        self._had_word = os.path.lexists(self._folder / _WORD)
        self._told: set[Notice] = set()
        self._unchecked = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._unchecked:
            say(f"The draws are saved in {self.out}, without their checks.", sys.stderr)

    def checkpoint(self, results: "Fit | Comparison") -> None:
        if self.report:  # the engines' memory is free by now, and so is a core
            from ceadsl.report import painter

            painter.start(cores(), busy=1)  # a comparison draws some figures here
        self._tell(results.save(self.out, report=False))
        self._unchecked = True

    def finish(self, results: "Fit | Comparison", of_the_run: Iterable[Notice] = ()) -> int:
        """Returns the exit status. The file to open comes last, as a summary is long."""
        of_the_run = list(of_the_run)
        self._tell(results.save(self.out, report=self.report, format=self.form))
        self._unchecked = False
        with results._steps.of("the printed summary", but=OutputError):
            say(results, sys.stderr if self.as_json else sys.stdout)
        if failed := dict.fromkeys(failures([*of_the_run, *results._steps.failed])):
            say("".join(f"\n{Problem(_lower(each.message))}" for each in failed), sys.stderr)
        say(f"\n{self._where()}", sys.stderr)
        if self.as_json:
            say((self._folder / "results.json").read_bytes())
        codes = [notice.code for notice in of_the_run]
        enough = results.converged or ("quick-look" in codes and "not-converged" not in codes)
        return FAILED if failed else 0 if enough else NOT_CONVERGED

    def _where(self) -> str:
        has_word = (self._folder / _WORD).exists()
        if self.form.lower() == "docx" and has_word:
            return f"Wrote the Word report: {self.out / _WORD}"
        page = self.report and (self._folder / _PAGE).exists()
        where = f"Results are in {self.out}" + (
            f"; open {self.out / _PAGE} first." if page else "."
        )
        if self._had_word and not has_word:
            where += f"\nThe earlier {_WORD} was removed; `--format docx` writes a new one."
        return where

    def _tell(self, notices: Iterable[Notice]) -> None:
        tell(new := [notice for notice in notices if notice not in self._told])
        self._told.update(new)


def _lower(sentence: str) -> str:
    return sentence[0].lower() + sentence[1:]
