"""The engines, how much each is asked to sample, and what it gives back."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from ceadsl import limits
from ceadsl.arrays import Floats, Ints, Mask

if TYPE_CHECKING:
    from ceadsl.codegen.program import Language

LANGUAGES: dict[str, "Language"] = {"stan": "stan", "cmdstan": "stan", "jags": "jags"}
NAMES = {"stan": "Stan", "cmdstan": "CmdStan", "jags": "JAGS"}


@dataclass(frozen=True)
class Plan:
    """What is None is the engine's to choose. There is a chain for each of a program's starts."""

    seed: int
    draws: int | None = None  # kept per chain, after thinning
    warmup: int | None = None
    thin: int | None = None
    most: int = limits.DRAWS  # draws per chain that there is room for
    quick: bool = False  # a first look: one short run, converged or not
    funnels: bool = True  # whether it may have effects whose own spread is unknown
    gaps: dict[str, Ints] = field(default_factory=dict)  # the patients in each of Stan's vectors


@dataclass(frozen=True)
class Verdict:
    converged: bool
    growth: float  # how many times more draws should be enough


@dataclass(frozen=True, eq=False)
class Draws:
    # Each is (chain, draw, *shape). JAGS cannot tell a scalar from a vector of length 1, so on
    # every engine a variable with one element is (chain, draw).
    values: dict[str, Floats]
    diverging: Mask | None  # (chain, draw); None for JAGS
    warmup: int  # iterations discarded from the start of each chain
    thin: int
    versions: dict[str, str]
