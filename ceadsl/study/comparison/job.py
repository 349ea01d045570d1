"""One fit, as it is sent to an executor. A worker needs ceadsl, and none of the user's files."""

import ctypes
import hashlib
import threading
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from importlib import import_module

import numpy as np

from ceadsl.arrays import Floats
from ceadsl.checks.findings import Criteria
from ceadsl.codegen.generate import Form
from ceadsl.codegen.own_templates import OwnTemplates
from ceadsl.codegen.program import without_comments
from ceadsl.data.table import Table
from ceadsl.engines.backends import LANGUAGES
from ceadsl.engines.engine import Engine
from ceadsl.engines.protocol import Failure
from ceadsl.errors import CeaError, Notice, mistake
from ceadsl.model.chain import Model
from ceadsl.results.record import Record
from ceadsl.study import fitting
from ceadsl.study.checked import Checked, check
from ceadsl.study.files import ModelFile
from ceadsl.study.options import Sampling
from ceadsl.study.posterior import Posterior

OWNER = uuid.uuid4().hex  # tells this process's fits from others on a shared cluster
_LOADED_LATE = ("scipy.special", "stanli")
_running: dict[int, str] = {}  # the owner of the fit in each thread
_lock, _loading = threading.Lock(), threading.Lock()


@dataclass(frozen=True, eq=False)
class Fitted:
    record: Record
    criteria: Criteria
    elpd_loo: Floats
    sharing: tuple["Fitted", ...] = ()


@dataclass(frozen=True)
class Failed:
    error: CeaError
    no_engine: bool = False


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
    templates: OwnTemplates | None = None
    owner: str = OWNER
    sharing: tuple["Job", ...] = ()  # models with the same likelihood and priors, and so its draws

    @classmethod
    def of(
        cls, checked: Checked, how: Sampling, checks: bool, templates: OwnTemplates | None = None
    ) -> "Job":
        c = checked
        return cls(
            c.file, c.scenario, c.table, c.settings.wtp, c.model.notes, how, checks, templates
        )


class _Stopped(BaseException):
    pass


def fit(job: Job) -> Fitted | Failed | None:
    """None if it was stopped."""
    try:
        with Engine(job.how.backend) as engine, _stoppable(job.owner):
            return _fit(job, engine)
    except CeaError as error:
        cause = error.__context__
        missing = isinstance(cause, Failure) and cause.stage == "install"
        return Failed(type(error)(*error.problems), missing)  # without the frames, and their draws
    except _Stopped:
        return None


def _fit(job: Job, engine: Engine) -> Fitted:
    with _loading:  # two threads that import one library by different doors can each get half
        for module in _LOADED_LATE:
            import_module(module)
    checked = _checked(job)
    posterior = fitting.sample(checked, engine, job.how, job.templates, progress=False)
    found, others = _fitted(job, checked, posterior), []
    for other in job.sharing:
        own = _checked(other)
        program = fitting.program_for(own.model, other.how, None)
        shared = Posterior(own.model, program, posterior.draws, other.how.seed)
        shared.criteria = posterior.criteria
        others.append(_fitted(other, own, shared))
    record = fitting.with_other_sets(found.record, checked, engine, job.how, job.templates, False)
    return replace(found, record=record, sharing=tuple(others))


def what_is_sampled(model: Model, how: Sampling) -> tuple[Sampling, bytes]:
    """Equal for models that differ only in what is made of the draws, such as a shift."""
    form = Form(model, LANGUAGES[how.backend], how.chains, how.seed, plain=False)
    program = form.program(with_means=False)
    digest = hashlib.sha256(without_comments(program.code, program.language).encode())
    for name, value in program.data.items():
        digest.update(f"{name} {np.shape(value)}".encode() + np.asarray(value).tobytes())
    # Fast code holds only sums of the data, but each patient has a term in the criteria.
    for values in (model.arm, *(node.values for node in model.nodes)):
        digest.update(values.tobytes())
    return how, digest.digest()


def _checked(job: Job) -> Checked:
    checked = check(job.file, None, job.scenario, job.table).with_thresholds(job.wtp)
    return replace(checked, model=replace(checked.model, notes=job.notes))


def _fitted(job: Job, checked: Checked, posterior: Posterior) -> Fitted:
    record = fitting.record(checked, posterior, job.how, job.checks, own=job.templates)
    if posterior.criteria is None:
        raise mistake(
            "the code from your templates gives no `log_lik` to compare it by",
            "Keep `log_lik` in the plain code, with an element for each patient.",
        )
    criteria, elpd_loo = posterior.criteria
    findings = replace(record.findings, criteria=criteria)
    return Fitted(replace(record, findings=findings), criteria, elpd_loo)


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
