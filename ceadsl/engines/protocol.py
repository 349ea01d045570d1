"""What passes between an engine and its workers.

A worker answers `Load` with `Loaded` and `Run` with `Sampled`, or either with a `Failure`.
Before it does, it may send any number of `Advance`s.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal, Protocol, TypeVar

from ceadsl.arrays import Floats, Ints, Mask
from ceadsl.codegen.program import Value

Start = dict[str, Value]
# "absent": the code needs data that it was not given. "data": they are not as it declares.
Stage = Literal["install", "build", "code", "absent", "data", "start", "sample", "internal"]
LINE_BEFORE = "If this line looks right, look for something missing at the end of the one before."
T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Load:
    """Compile this code, and find where each chain can start."""

    code: str  # comments blanked
    data: dict[str, Value]
    starts: tuple[Start, ...]
    seeds: tuple[int, ...]  # one per chain
    glm: bool = False
    gaps: dict[str, Ints] = field(default_factory=dict)  # as in a `Plan`


@dataclass(frozen=True)
class Loaded:
    sizes: dict[str, int]  # the number of elements of each variable whose draws can be kept
    data: frozenset[str]  # those among them that are observed
    parameters: int  # the dimension that Stan samples; 0 for JAGS
    versions: dict[str, str]
    has_metric: bool = False  # whether Stan has a good one before any warm-up
    can_pilot: bool = False  # whether it could find one from a `Run.pilot`
    whitened: bool = False  # whether it samples coordinates that need no metric


@dataclass(frozen=True)
class Run:
    """JAGS continues its chains. Stan starts afresh, unless it is to `resume`."""

    names: tuple[str, ...]
    warmup: int
    draws: int
    thin: int
    # The rest is for Stan alone.
    seed: int = 0
    delta: float = 0.8
    depth: int = 10  # of the tree; only the embedded Stan is asked for another
    dense: bool = False
    pilot: int = 0  # so many of the warm-up's first iterations go to finding a metric
    shared_warmup: bool = False  # the chains pool it, for their step size and to mend the metric
    resume: bool = False  # from the last run's ends, with its step size
    widen: bool = False  # from its ends too, with a metric that is wider where its draws were

    @property
    def iterations(self) -> int:
        return self.warmup + self.draws * self.thin


@dataclass(frozen=True, eq=False)
class Sampled:
    values: dict[str, Floats]
    diverging: Mask | None


@dataclass(frozen=True)
class Advance:
    iterations: int  # done since the last, over all of this worker's chains


@dataclass(eq=False)
class Failure(Exception):
    """An engine's own complaint, with what could be read from it."""

    stage: Stage
    message: str
    variable: str | None = None
    line: int | None = None  # from 1
    columns: tuple[int, int] | None = None  # from 0, the end excluded
    fix: str = ""

    def __reduce__(self) -> tuple[type["Failure"], tuple[object, ...]]:
        return Failure, (self.stage, self.message, self.variable, self.line, self.columns, self.fix)


Report = Callable[[int], None]  # sends an `Advance`


class Sampler(Protocol):
    """A worker's side of an engine. Making one loads the engine's library."""

    def load(self, request: Load) -> Loaded: ...

    def run(self, request: Run, report: Report) -> Sampled: ...


def begin(start: Start, attempt: Callable[[Start], T]) -> T:
    """Keeps as much of a start as `attempt` accepts, which leaves the rest to the engine.

    Values that the engine blames are dropped. If it blames none, each is left out in turn, and
    then all of them.
    """
    kept = dict(start)
    while True:
        try:
            return attempt(kept)
        except Failure as failure:
            if failure.stage != "start" or not kept:
                raise
            if failure.variable not in kept:
                break
            del kept[failure.variable]
    for omitted in kept:
        try:
            return attempt({name: value for name, value in kept.items() if name != omitted})
        except Failure as failure:
            if failure.stage != "start":
                raise
    return attempt({})
