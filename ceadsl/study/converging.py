"""Samples a program, looking at convergence as the chains grow."""

import numpy as np

from ceadsl.codegen.program import Program
from ceadsl.engines.engine import Engine
from ceadsl.engines.sampling import Draws, Plan, Verdict
from ceadsl.model.chain import Model
from ceadsl.model.gaps import find_gaps
from ceadsl.passes.names import Names
from ceadsl.posterior.looks import Looks
from ceadsl.study.options import Sampling
from ceadsl.study.posterior import Posterior


def converged(
    model: Model, program: Program, engine: Engine, how: Sampling, progress: bool
) -> Posterior:
    """Or as near to it as the run's length allows."""
    looks, judged = Looks(how.chains), list[Posterior]()

    def judge(draws: Draws) -> Verdict:
        judged[:] = [Posterior(model, program, draws, how.seed, looks)]
        return judged[0].verdict

    suffix, found = Names(model).suffix, find_gaps(model)
    gaps = {f"z_{suffix[node.name]}": np.flatnonzero(found[node.name]) for node in model.nodes}
    funnels = bool(model.scores or program.edited_file) or any(c.spline for c in model.curves)
    asked = how.seed, how.draws, how.warmup, how.thin
    plan = Plan(*asked, quick=how.quick, funnels=funnels, gaps=gaps)
    draws = engine.sample(program, plan, judge, progress)
    return judged[0] if judged else Posterior(model, program, draws, how.seed)
