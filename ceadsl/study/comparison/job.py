"""One fit, as it is sent to an executor: to be sampled and, once its draws are safe, examined.

A worker needs ceadsl, and none of the user's files.
"""

import ctypes
import hashlib
import threading
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from importlib import import_module

import numpy as np

from ceadsl.arrays import Floats
from ceadsl.checks.findings import Criteria
from ceadsl.codegen.program import without_comments
from ceadsl.data.table import Table
from ceadsl.engines.engine import Engine
from ceadsl.engines.protocol import Failure
from ceadsl.engines.sampling import Draws
from ceadsl.errors import CeaError, InputError, Notice, mistake
from ceadsl.model.states.outside import Fixed
from ceadsl.results.record import Record
from ceadsl.steps import Steps, failure
from ceadsl.study import threshold
from ceadsl.study.checked import Checked, check
from ceadsl.study.comparison.missing import needs_the_fit, shifts_of
from ceadsl.study.edited import EditedCode
from ceadsl.study.files import ModelFile
from ceadsl.study.fitting import Own, Sampled, form_for, sample_sets
from ceadsl.study.options import Sampling

OWNER = uuid.uuid4().hex  # tells this process's fits from others on a shared cluster
_LOADED_LATE = ("scipy.special", "stanli")
_NO_CRITERIA = Criteria(np.nan, np.nan, np.nan, np.nan, np.nan, np.nan, np.nan, 0, 0)
_running: dict[int, str] = {}  # the owner of the fit in each thread
_lock, _loading = threading.Lock(), threading.Lock()


@dataclass(frozen=True, eq=False)
class Fitted:
    record: Record
    criteria: Criteria = _NO_CRITERIA
    elpd_loo: Floats = field(default_factory=lambda: np.empty(0))
    unit_shifts: dict[str, Floats] | None = None  # under `survival`, for the tipping points


@dataclass(frozen=True)
class Failed:
    error: CeaError
    no_engine: bool = False
    no_cluster: bool = False


@dataclass(frozen=True, eq=False)
class Job:
    """A checked model holds functions, which do not pickle, so the worker builds it again."""

    file: ModelFile
    scenario: str | None
    table: Table
    wtp: tuple[float, ...]
    notes: tuple[Notice, ...]
    how: Sampling
    checks: bool
    own: Own = None
    owner: str = OWNER
    tipping: bool = False
    threshold: str | None = None  # the parameter whose threshold is wanted
    progress: bool = False  # whether its sampling shows its own
    checked: Checked | None = None  # while the job stays in this process

    @classmethod
    def of(cls, checked: Checked, how: Sampling, checks: bool, own: Own = None) -> "Job":
        c = checked
        given = c.file, c.scenario, c.table, c.settings.wtp, c.model.notes, how, checks, own
        return cls(*given, checked=checked)

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"checked": None}


@dataclass(frozen=True, eq=False)
class Drawn:
    """A job that has been sampled."""

    job: Job
    draws: tuple[Draws, ...]  # of each imputed set
    unchecked: Record
    sampled: Sampled | None = None  # it does not pickle, so another process makes it again

    def __reduce__(self) -> tuple[object, ...]:
        return Drawn, (self.job, self.draws, self.unchecked)


@dataclass(frozen=True, eq=False)
class Shared:
    """A job with the likelihood and priors of another, and so with its draws and criteria."""

    job: Job
    draws: tuple[Draws, ...]
    first: Fitted

    @property
    def sampled(self) -> Sampled:
        found = _sampled(self.job, self.draws)
        own, theirs = found.posteriors[0], self.first.record.parameters
        own.parameters = {
            name: theirs[name] if np.array_equal(x, theirs.get(name, ())) else x
            for name, x in own.parameters.items()
        }
        if self.first.elpd_loo.size:
            own.criteria = self.first.criteria, self.first.elpd_loo
        return found

    @property
    def unchecked(self) -> Record:
        return self.sampled.unchecked()


class _Stopped(BaseException):
    pass


def sample(job: Job) -> Drawn | Failed | None:
    """None if it was stopped."""
    try:
        with Engine(job.how.backend) as engine, _stoppable(job.owner):
            first = sample_sets(_checked(job), engine, job.how, job.own, job.progress, True)
            draws = tuple(posterior.draws for posterior in first.posteriors)
            return Drawn(job, draws, first.unchecked(), first)
    except CeaError as error:
        return _failed(error)
    except _Stopped:
        return None


def examine(drawn: Drawn | Shared) -> Fitted | Failed | None:
    try:
        with _stoppable(drawn.job.owner):
            return _fitted(drawn.sampled or _sampled(drawn.job, drawn.draws), drawn.job)
    except CeaError as error:
        return _failed(error)
    except _Stopped:
        return None


def as_far_as_checked(drawn: Drawn | Shared, after: Fitted | Failed) -> Fitted | Failed:
    """A worker that is lost during the checks does not take the draws with it."""
    if isinstance(after, Fitted) or isinstance(after.error, InputError):
        return after
    try:
        record = drawn.unchecked
    except CeaError as error:
        return _failed(error)
    return Fitted(replace(record, warnings=(*record.warnings, failure("the checks", after.error))))


def _failed(error: CeaError) -> Failed:
    cause = error.__context__
    missing = isinstance(cause, Failure) and cause.stage == "install"
    return Failed(type(error)(*error.problems), missing)  # without the frames, and their draws


def what_is_sampled(checked: Checked, how: Sampling) -> tuple[Sampling, bytes]:
    """Equal for models that differ only in what is made of the draws, such as a shift."""
    model, program = checked.model, form_for(checked, how).sampled
    words = without_comments(program.code, program.language).split()
    digest = hashlib.sha256(" ".join(words).encode())
    for name, value in program.data.items():
        digest.update(f"{name} {np.shape(value)}".encode() + np.asarray(value).tobytes())
    # Fast code holds only sums of the data, but each patient has a term in the criteria.
    for values in (model.arm, *(node.values for node in model.nodes)):
        digest.update(values.tobytes())
    return how, digest.digest()


def check_threshold(checked: Checked, name: str, how: Sampling, is_edited: bool) -> None:
    """One fit must serve for every value of the parameter."""
    parameter, _ = threshold.find(checked.model, name)
    if is_edited or checked.imputed:
        what = "edited code or templates" if is_edited else "`imputation`"
        raise mistake(f"`--threshold` cannot be used with {what}", "Vary it in scenarios.")
    if isinstance(parameter, Fixed) and checked.model.has_data:
        with suppress(InputError):
            other = threshold.with_value(checked, parameter, parameter.value * 0.99 or 0.01)
            if what_is_sampled(replace(checked, model=other), how) == what_is_sampled(checked, how):
                return
        raise mistake(
            f"`{name}` changes the data that the model is fitted to, so one fit cannot serve",
            "Use it only in a total or a state, as in `cost = sum(care) + price * treated`.",
            parameter.written.span,
        )


def _checked(job: Job) -> Checked:
    with _loading:  # two threads that import one library by different doors can each get half
        for module in _LOADED_LATE:
            import_module(module)
    if job.checked:
        return job.checked
    checked = check(job.file, None, job.scenario, job.table).with_thresholds(job.wtp)
    return replace(checked, model=replace(checked.model, notes=job.notes))


def _sampled(job: Job, draws: tuple[Draws, ...]) -> Sampled:
    return Sampled.of(_checked(job), job.how, job.own, draws)


def _fitted(sampled: Sampled, job: Job) -> Fitted:
    record, steps, shifts = sampled.record(job.checks), Steps(), None
    if job.tipping and needs_the_fit((own := sampled.posteriors[0]).model) and own.values:
        with steps.of("the tipping points"):
            shifts = shifts_of(own)
    if job.threshold and record.lifetime:
        with steps.of("the threshold"):
            values = threshold.thresholds(sampled.checked, sampled.posteriors, job.threshold)
            record = replace(record, lifetime=replace(record.lifetime, thresholds=values))
    if not sampled.checked.model.has_data:
        return Fitted(replace(record, warnings=record.warnings + steps.failed))
    with steps.of("the information criteria", but=InputError):
        if (found := sampled.posteriors[0].criteria) is None:
            if isinstance(sampled.own, EditedCode):  # it is not ranked, so it needs none
                return Fitted(record)
            raise mistake(
                "the code from your templates gives no `log_lik` to compare it by",
                "Keep `log_lik` in the plain code, with an element for each patient.",
            )
        findings = replace(record.findings, criteria=None if sampled.checked.imputed else found[0])
        warnings = record.warnings + steps.failed
        return Fitted(replace(record, findings=findings, warnings=warnings), *found, shifts)
    return Fitted(replace(record, warnings=tuple(dict.fromkeys(record.warnings + steps.failed))))


def stop(owner: str) -> None:
    """Ends that owner's fits in this process. Ctrl-C reaches only the main thread, so this raises
    an exception in each of the others, whose engines then stop as they would for Ctrl-C."""
    with _lock:
        for thread in [thread for thread, whose in _running.items() if whose == owner]:
            del _running[thread]
            raised = ctypes.py_object(_Stopped)
            ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(thread), raised)


@contextmanager
def _stoppable(owner: str) -> Iterator[None]:
    thread = threading.get_ident()
    with _lock:
        _running[thread] = owner
    try:
        yield
    finally:
        with _lock:
            _running.pop(thread, None)
