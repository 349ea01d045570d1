"""Points on the unconstrained scale that stanli samples, from starting values or from draws."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ceadsl.arrays import Floats
from ceadsl.engines.protocol import Failure, Start
from ceadsl.engines.stan_output import failure

_RANDOM_TRIES = 20
_MARKS = (0, 0.01, 0.05, 0.2, 0.5, 0.8, 0.95, 0.99, 1)


def stand_still(model: Any, chains: int, seed: int, point: Floats | None) -> Any:
    """One draw per chain, a negligible step away from `point` or from Stan's own start."""
    try:
        return model.sample(
            chains=chains,
            parallel_chains=1,
            seed=seed,
            inits=point if model.n_unconstrained else None,
            warmup=0,
            samples=1,
            adapt_engaged=False,
            step_size=1e-12,
            max_depth=1,
            refresh=0,
        )
    except RuntimeError as error:
        raise failure("start", str(error)) from None


class Points:
    """`compile_parameters` gives the same model with nothing after its parameters."""

    def __init__(self, model: Any, compile_parameters: Callable[[], Any]) -> None:
        self._model, self._compile_parameters = model, compile_parameters
        self._declared = dict.fromkeys(name.split("[")[0] for name in model.constrained_names)
        self._unweighted: Any = None

    def of_last_draws(self, fit: Any, last: int) -> Floats:
        """Each chain's last draws, by (chain, draw, unknown)."""
        draws = {name: fit.draws(name)[:, -last:] for name in self._declared}
        chains = len(next(iter(draws.values())))
        points = np.array(
            [
                self._unconstrain({name: x[at] for name, x in draws.items()})
                for at in np.ndindex(chains, last)
            ]
        )
        if not np.isfinite(points).all():
            raise ValueError("a draw is on a bound")
        return points.reshape(chains, last, -1)

    def roughly(self, fit: Any, last: int) -> Floats:
        """The same by (draw, unknown), from a few quantiles, as each exact point takes long."""
        draws = {name: np.concatenate(fit.draws(name)[:, -last:]) for name in self._declared}
        marks = {name: np.quantile(x, _MARKS, axis=0) for name, x in draws.items()}
        known = [self._unconstrain({n: x[k] for n, x in marks.items()}) for k in range(len(_MARKS))]
        columns = [np.hstack([x.reshape(len(x), -1) for x in y.values()]) for y in (draws, marks)]
        each = zip(columns[0].T, columns[1].T, np.transpose(known), strict=True)
        return np.transpose([np.interp(*own) for own in each])

    def of_start(self, seed: int, start: Start) -> Floats:
        """`start` on the unconstrained scale. stanli wants a value for every parameter."""
        declared = self._declared
        given = {name: start[name] for name in declared if name in start}
        if len(given) == len(declared):
            return self._checked(given)
        if not given:
            fit = stand_still(self._model, 1, seed, None)
            return self._checked({name: fit.draws(name)[0, 0] for name in declared})
        # With no model block every point is valid, so Stan gives values that meet the constraints.
        if self._unweighted is None:
            self._unweighted = self._compile_parameters()
        fit = stand_still(self._unweighted, _RANDOM_TRIES, seed, None)
        fillers = [{n: fit.draws(n)[i, 0] for n in declared} for i in range(_RANDOM_TRIES)]
        for filler in fillers[1:]:
            try:
                return self._checked(filler | given)
            except Failure:
                continue
        return self._checked(fillers[0] | given)

    def _unconstrain(self, values: Start) -> Floats:
        try:
            point: Floats = self._model.unconstrain(values)
        except (ValueError, RuntimeError) as error:
            empty = failure("start", str(error)).variable  # a parameter of length 0 has no draws
            if not empty or empty in values:
                raise
            return self._unconstrain(values | {empty: np.empty(0)})
        return point

    def _checked(self, values: Start) -> Floats:
        try:
            point = self._unconstrain(values)
            density, gradient = self._model.log_prob_grad(point)
        except (ValueError, RuntimeError) as error:
            raise failure("start", str(error)) from None
        if not np.isfinite([density, *gradient, *point]).all():
            raise Failure("start", "The log density or its gradient is not finite.")
        return point
