"""Posterior summaries, and whether the chains have converged."""

import hashlib
import math
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from ceadsl.arrays import Floats
from ceadsl.resources import cores

RHAT_LIMIT = 1.01
ESS_OF_MEANS = 1000
ESS_OF_PARAMETERS = 400
DIVERGENT_SHARE = 0.01
_FEWEST_DRAWS = 8  # split chains need four draws each
_MOST_THREADS = 4


@dataclass(frozen=True)
class Mixing:
    """NaN throughout for a constant, or for too few draws."""

    ess: float
    rhat: float
    mcse: float


# The draws that are judged for convergence are soon summarised, and this is most of both jobs.
_known: dict[tuple[tuple[int, ...], bytes], Mixing] = {}
_MOST_KNOWN = 10_000


def mixing(draws: Floats) -> Mixing:
    """Bulk ESS, rank-normalised split R-hat and the mean's MCSE of (chain, draw) values.

    These are Stan's own estimators, which load in a tenth of the time that ArviZ's take.
    """
    if draws.shape[1] < _FEWEST_DRAWS or is_constant(draws) or not np.isfinite(draws).all():
        return Mixing(math.nan, math.nan, math.nan)
    key = draws.shape, hashlib.sha256(draws.tobytes()).digest()
    if (found := _known.get(key)) is None:
        if len(_known) > _MOST_KNOWN:
            _known.clear()
        found = _known[key] = _estimated(draws)
    return found


def mixings(quantities: Mapping[str, Floats]) -> dict[str, Mixing]:
    """Of those that are not constant."""
    own = {name: x for name, x in quantities.items() if not _exempt(x)}
    with ThreadPoolExecutor(min(cores(), _MOST_THREADS)) as threads:
        return dict(zip(own, threads.map(mixing, own.values()), strict=True))


def _estimated(draws: Floats) -> Mixing:
    import stanli

    # Stan takes values closer than 1e-12 to be constant, whatever their unit.
    unit = float(np.abs(draws - draws.flat[0]).max())
    scaled = ((draws - draws.flat[0]) / unit)[:, :, None]
    row = stanli.Fit(["x"], scaled, None, 0, 0).summary()["x"]
    return Mixing(float(row["ess_bulk"]), float(row["r_hat"]), float(row["mcse_mean"]) * unit)


def is_constant(draws: Floats) -> bool:
    return bool(np.ptp(draws) <= 1e-13 * np.abs(draws).max())


def summarise(draws: Floats) -> dict[str, float]:
    """The `S` of results.json, for (chain, draw) values."""
    lower, median, upper = np.quantile(draws, [0.025, 0.5, 0.975])
    mixed = mixing(draws)
    return {
        "mean": float(draws.mean()),
        "median": float(median),
        "sd": float(draws.std(ddof=1)) if draws.size > 1 else math.nan,
        "lower": float(lower),
        "upper": float(upper),
        "mcse": mixed.mcse,
        "ess": mixed.ess,
        "rhat": mixed.rhat,
    }


@dataclass(frozen=True)
class Diagnostics:
    converged: bool
    max_rhat: float | None  # over the arms' means, as is min_ess
    min_ess: float | None
    divergences: int
    shortfalls: tuple[str, ...] = ()  # why not converged, in words
    growth: float = 1.0  # how many times more draws should be enough


def diagnose(
    means: Mapping[str, Floats],
    parameters: Mapping[str, Floats],
    divergences: int,
    transitions: int,
) -> Diagnostics:
    shortfalls, growth = [], 1.0
    of_means = mixings(means)
    for found, needed in ((of_means, ESS_OF_MEANS), (mixings(parameters), ESS_OF_PARAMETERS)):
        if not found:
            continue
        name, ess = min(((n, np.nan_to_num(m.ess)) for n, m in found.items()), key=lambda x: x[1])
        if ess < needed:
            shortfalls.append(f"the ESS of {name} is {ess:,.0f} (at least {needed:,} is needed)")
            growth = max(growth, needed / max(ess, 1))
    rhats = {name: m.rhat for name, m in of_means.items() if not math.isnan(m.rhat)}
    if rhats and max(rhats.values()) > RHAT_LIMIT:
        name = max(rhats, key=rhats.__getitem__)
        shortfalls.append(f"the R-hat of {name} is {rhats[name]:.3f} (at most 1.01 is needed)")
        # A little over the limit is mostly chance, which a few more draws thin out.
        growth = max(growth, min(1.5, ((rhats[name] - 1) / (RHAT_LIMIT - 1)) ** 0.25))
    if divergences >= DIVERGENT_SHARE * transitions:
        share = divergences / transitions
        shortfalls.append(f"{share:.1%} of transitions diverged (under 1% is needed)")
    sizes = [m.ess for m in of_means.values() if not math.isnan(m.ess)]
    return Diagnostics(
        converged=not shortfalls,
        max_rhat=max(rhats.values(), default=None),
        min_ess=min(sizes, default=None),
        divergences=divergences,
        shortfalls=tuple(shortfalls),
        growth=growth,
    )


def _exempt(draws: Floats) -> bool:
    """A constant has nothing to converge to; a handful of equal draws proves nothing."""
    return draws.size >= _FEWEST_DRAWS and is_constant(draws)
