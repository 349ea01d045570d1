"""The engines in this process, to evaluate a program at a point with no fallback on its starts."""

import os
import tempfile
from pathlib import Path

import numpy as np
import stanli

from ceadsl.engines.jags import Jags
from ceadsl.engines.protocol import Load, Run
from ceadsl.resources import STANLI_SETTINGS

os.environ |= STANLI_SETTINGS


class StanProgram:
    def __init__(self, program):
        self.program = program
        self.model = stanli.Model(stan_code=program.code, data=program.data)

    def starts(self):
        """On the unconstrained scale."""
        return np.array([self.model.unconstrain(start) for start in self.program.starts])

    def log_density(self, point):
        try:
            return self.model.log_prob_grad(point)[0]
        except RuntimeError:
            return -np.inf

    def sample(self, points, **how):
        fit = self.model.sample(
            chains=len(points), parallel_chains=1, inits=points, seed=1, refresh=0, **how
        )
        return {name: fit.draws(name) for name in fit.variables}

    def variables(self, points, draws=1):
        """Each (point, draw, *shape). Only what is simulated differs between the draws."""
        still = {"adapt_engaged": False, "step_size": 1e-14, "max_depth": 1}
        return self.sample(points, warmup=0, samples=draws, **still)


def run_jags(code, data, start, names, warmup=0, draws=1):
    """One chain: each of `names` is (1, draw, *shape). Fails if JAGS refuses the start."""
    with tempfile.TemporaryDirectory() as folder:
        jags = Jags(Path(folder))
        jags.load(Load(code, data, (start,), (1,)))
    (chain,) = jags._chains
    state = chain._console.dumpState(chain._jags.DUMP_PARAMETERS, 1)
    for name, value in start.items():
        assert np.array_equal(state[name].ravel(), np.ravel(value)), f"{name} was not accepted"
    return jags.run(Run(tuple(names), warmup, draws, 1), lambda _: None).values


def jags_at(program, point, more=(), draws=1):
    """With the unknowns given as data, the deviance is that of the priors too."""
    names = (*program.monitors, "deviance", *more)
    return run_jags(program.code, program.data | point, {}, names, draws=draws)
