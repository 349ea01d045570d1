"""Stan embedded in Python, through stanli. Runs in a worker."""

import math
from collections import Counter
from collections.abc import Callable, Mapping
from contextlib import redirect_stdout, suppress
from functools import partial
from typing import Any

import numpy as np

from ceadsl.arrays import Floats
from ceadsl.codegen.program import Value, up_to_parameters
from ceadsl.engines import curvature, whitening
from ceadsl.engines.protocol import Failure, Load, Loaded, Report, Run, Sampled, begin
from ceadsl.engines.stan_output import Console, failure
from ceadsl.engines.stan_points import Points, stand_still
from ceadsl.engines.stan_whitened import SCORES, can_whiten, whitened
from ceadsl.resources import cores

_PILOT_DEPTH = 5
_PROBE = {"warmup": 10, "samples": 5, "max_depth": 3, "step_size": 0.3}
_SETTLING = 20  # iterations, in which chains come in from their starts, or find a step size
_WIDE_SCORE = 1.5  # a variance
_MARGIN = 1.5  # over the noise of independent draws, as those of a warm-up are not
_MOST_FOR_METRIC = 120  # unknowns; with more, a dense metric costs more than compiling again


class Stan:
    def __init__(self) -> None:
        try:
            import stanli
        except (ImportError, OSError) as error:
            fix = "Install ceadsl again, in a new environment, or use `--backend cmdstan`."
            raise Failure("install", str(error), fix=fix) from None
        self._stanli = stanli
        self._covariance: Floats | None = None

    def load(self, request: Load) -> Loaded:
        self._request = request
        self._model = self._compile(request.code, request.data)
        self._points = Points(
            self._model, lambda: self._compile(up_to_parameters(request.code), request.data)
        )
        self._inits = np.array(
            [
                begin(start, partial(self._points.of_start, seed))
                for start, seed in zip(request.starts, request.seeds, strict=True)
            ]
        )
        first = stand_still(self._model, 1, request.seeds[0], self._inits[0])
        unknowns = self._model.n_unconstrained
        self._whitened = unknowns > _MOST_FOR_METRIC and self._whiten()
        small = 0 < unknowns <= curvature.MOST_PARAMETERS and not self._whitened
        mode, self._covariance = (self._approximate() if small else None) or (None, None)
        if mode is not None and unknowns > _MOST_FOR_METRIC and self._whiten(mode):
            self._whitened, self._covariance, small = True, None, False
        return Loaded(
            sizes={name: math.prod(shape) for name, shape in first.variables.items()},
            data=frozenset(),
            parameters=self._model.n_unconstrained,
            versions={"stanli": self._stanli.__version__},
            has_metric=self._covariance is not None,
            can_pilot=small,
            whitened=self._whitened,
        )

    def run(self, request: Run, report: Report) -> Sampled:
        sample = partial(self._sample, report, delta=request.delta, max_depth=request.depth)
        try:
            if request.widen:
                self._widen(request.draws, request.warmup)
            elif not request.resume:
                self._begun = self._begin(request, report)
            options = self._resumed() if request.resume else self._begun
            if request.shared_warmup:
                options = self._warmed(partial(sample, seed=request.seed + 1), request.warmup)
            length = {"samples": request.draws * request.thin, "thin": request.thin}
            self._last = fit = sample(seed=request.seed, **length, **options)
        except RuntimeError as error:
            raise failure("sample", str(error)) from None
        diverging = fit["divergent__"].reshape(len(self._inits), -1) > 0
        return Sampled({name: fit.draws(name) for name in request.names}, diverging)

    def _warmed(self, sample: Callable[..., Any], warmup: int) -> dict[str, Any]:
        """A short warm-up is noisy, so the chains share what they learn in it."""
        self._last = sample(samples=1, save_warmup=True, **self._begun)
        if warmup > _SETTLING and self._widen(warmup - _SETTLING, _SETTLING, _MARGIN):
            self._last = sample(samples=1, **self._begun)
        return self._resumed()

    def _sample(self, report: Report, **options: Any) -> Any:
        with redirect_stdout(Console(report)):
            return self._model.sample(
                **_in_parallel(len(self._inits)),
                refresh=max(1, (options["warmup"] + options["samples"]) // 20),
                **options,
            )

    def _begin(self, request: Run, report: Report) -> dict[str, Any]:
        inits, metric = self._inits, self._covariance
        if request.pilot:
            with suppress(ValueError, RuntimeError), np.errstate(all="ignore"):
                inits, metric = self._pilot(request, report)
        if metric is not None and not request.dense:
            metric = np.diag(metric).copy()
        return {
            "inits": inits if inits.size else None,
            "warmup": request.warmup - request.pilot,
            "metric": "dense_e" if request.dense else "diag_e",
            "inv_metric": metric,
        }

    def _pilot(self, request: Run, report: Report) -> tuple[Floats, Floats]:
        """Where its chains ended, and a metric."""
        density = self._model.log_prob_grad
        fit = self._sample(
            report,
            seed=request.seed + 1,
            inits=self._inits,
            warmup=request.pilot // 2,
            samples=request.pilot // 2,
            max_depth=_PILOT_DEPTH,
            metric="dense_e",
            inv_metric=curvature.at_starts(density, self._inits),
        )
        points = self._points.of_last_draws(fit, request.pilot // 2)
        return points[:, -1], curvature.over_pilot(density, points)

    def _resumed(self) -> dict[str, Any]:
        step = float(np.median(self._last.step_size))
        return self._from_ends(warmup=0, adapt_engaged=False, step_size=step)

    def _widen(self, last: int, warmup: int, margin: float = 1) -> bool:
        """Begins again from the chains' ends. Says whether their last draws changed the metric."""
        metric, wider = self._begun["inv_metric"], None
        if self._whitened:
            sizes = self._last.draws(SCORES)[:, -last:].var(axis=(0, 1))
            wider = np.where(sizes > margin * _WIDE_SCORE, sizes, 1)
        elif metric is not None:
            with suppress(ValueError, RuntimeError), np.errstate(all="ignore"):
                wider = curvature.widened(metric, self._points.roughly(self._last, last), margin)
        self._begun = self._from_ends(warmup=warmup, inv_metric=metric if wider is None else wider)
        return wider is not None

    def _from_ends(self, **options: Any) -> dict[str, Any]:
        try:
            if self._whitened:
                ends = self._last.draws(SCORES)[:, -1]
            else:
                ends = self._points.of_last_draws(self._last, 1)[:, -1]
        except (ValueError, RuntimeError):  # rounding has put one on a bound, so they begin anew
            return self._begun
        return self._begun | options | {"inits": ends}

    def _approximate(self) -> tuple[Floats, Floats] | None:
        try:
            with np.errstate(all="ignore"):
                mode = self._model.optimize(init=self._inits[0], iter=500).unconstrained
                density = self._model.log_prob_grad
                if not (found := curvature.approximation(density, np.array(mode))):
                    return None
                self._inits = curvature.within_reach(density, self._inits, *found)
                return found
        except (ValueError, RuntimeError):  # there is no mode, or it is near an edge
            return None

    def _whiten(self, mode: Floats | None = None) -> bool:
        """Puts a whitened program in the model's place, if a few iterations of it go well."""
        request, density = self._request, self._model.log_prob_grad
        sizes = Counter(name.partition("[")[0] for name in self._model.constrained_names)
        owners = np.concatenate(
            [
                request.gaps[name] if len(request.gaps.get(name, ())) == size else np.full(size, -1)
                for name, size in sizes.items()
            ]
        )
        if len(owners) != self._model.n_unconstrained or not can_whiten(request.code):
            return False
        with suppress(ValueError, RuntimeError, Failure), np.errstate(all="ignore"):
            # Gaps could explain a few values exactly, so with them the climb stops short.
            climbs = map(self._climb, (40, 200) if owners.max() >= 0 else (500,))
            fit = whitening.fitted(density, climbs if mode is None else [mode], owners)
            for again in (True, False):
                if not fit:
                    break
                model, scores = self._probed(fit, sizes)
                if whitening.holds(fit, scores):
                    self._model, self._inits = model, scores[:, -1]
                    return True
                near = fit.centre + fit.offset(scores.mean(axis=(0, 1)))
                fit = whitening.fitted(density, [near] * again, owners)
        return False

    def _probed(self, fit: whitening.Whitening, sizes: Mapping[str, int]) -> tuple[Any, Floats]:
        """The whitened program, and a few draws of it."""
        request, density = self._request, self._model.log_prob_grad
        code, data = whitened(request.code, sizes, fit)
        model = self._compile(code, request.data | data)
        starts = np.array([whitening.start(density, fit, seed) for seed in request.seeds])
        for z in starts:
            expected = fit.gradient(density(fit.centre + fit.offset(z))[1])
            if not np.allclose(model.log_prob_grad(z)[1], expected, rtol=1e-6, atol=1e-6):
                raise ValueError("the whitened program has another density")
        probe = model.sample(
            **_in_parallel(len(starts)), **_PROBE, seed=request.seeds[0], inits=starts, refresh=0
        )
        return model, probe.draws(SCORES)

    def _climb(self, iterations: int) -> Floats:
        found = self._model.optimize(init=self._inits.mean(axis=0), iter=iterations)
        return np.array(found.unconstrained)

    def _compile(self, code: str, data: dict[str, Value]) -> Any:
        try:
            return self._stanli.Model(stan_code=code, data=data)
        except RuntimeError as error:
            problem = failure("code", str(error))
            if "unsupported" in problem.message:
                problem.fix = "The embedded Stan lacks this feature. Use `--backend cmdstan`."
            raise problem from None


def _in_parallel(chains: int) -> dict[str, int]:
    return {"chains": chains, "parallel_chains": min(chains, 2 * cores())}
