"""The driver: generate the code, sample until converged, and gather the record of the run."""

import platform
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from dataclasses import dataclass, replace

import numpy as np

import ceadsl
from ceadsl import limits
from ceadsl.checks.examine import examine, unreliable_loo
from ceadsl.checks.sensitivity import own_log_prior
from ceadsl.codegen.edits import with_code, with_templates
from ceadsl.codegen.export import seeds
from ceadsl.codegen.generate import Form, exported, for_sampling
from ceadsl.codegen.own_templates import OwnTemplates
from ceadsl.codegen.program import Program
from ceadsl.data.origin import FRAME_NAME
from ceadsl.economics.settings import Settings
from ceadsl.engines.engine import Engine
from ceadsl.engines.sampling import LANGUAGES, Draws
from ceadsl.model.describe import describe
from ceadsl.model.joins.tables import every_digest, one_digest
from ceadsl.results.record import Provenance, Record
from ceadsl.steps import UNCHECKED, Steps
from ceadsl.study import labels, lifetime, optional_analyses
from ceadsl.study.asked import with_asked
from ceadsl.study.checked import Checked
from ceadsl.study.converging import converged
from ceadsl.study.curve_summary import with_curves, with_pooled_curves
from ceadsl.study.edited import EditedCode
from ceadsl.study.edited_results import for_edited_code, refuse_departures, with_robust_estimate
from ceadsl.study.failures import traced_to_model
from ceadsl.study.options import Sampling
from ceadsl.study.pooling import pooled
from ceadsl.study.posterior import Posterior
from ceadsl.study.quick_look import as_quick_look
from ceadsl.study.unseen import unseen

Own = EditedCode | OwnTemplates | None
_USUAL_DRAWS = 2500  # of each chain; a run that needs more is rare


@dataclass(frozen=True, eq=False)
class Sampled:
    """A fit whose chains have finished."""

    checked: Checked
    how: Sampling
    own: Own
    posteriors: Sequence[Posterior]  # one, or one for each set of data imputed elsewhere

    @classmethod
    def of(cls, checked: Checked, how: Sampling, own: Own, draws: Sequence[Draws]) -> "Sampled":
        """From draws that were made in another process, or for a model that samples alike."""
        posteriors = [
            Posterior(one.model, program_for(one, anew, own), drawn, anew.seed)
            for (one, anew), drawn in zip(_sets(checked, how), draws, strict=True)
        ]
        return cls(checked, how, own, posteriors)

    def unchecked(self) -> Record:
        """The draws and the decision, with no check and no optional analysis."""
        return self._pooled([_unchecked(*each, self.own) for each in self._each()])

    def record(self, checks: bool, keep_data: bool = False) -> Record:
        first, *others = self._each()
        records = [record(*first, checks, keep_data, self.own)]
        return self._pooled(records + [record(*each, False, own=self.own) for each in others])

    def _each(self) -> list[tuple[Checked, Posterior, Sampling]]:
        sets = zip(_sets(self.checked, self.how), self.posteriors, strict=True)
        return [(one, posterior, how) for (one, how), posterior in sets]

    def _pooled(self, records: Sequence[Record]) -> Record:
        if not self.checked.imputed:
            return records[0]
        found = pooled(dict(zip(self.checked.imputed, records, strict=True)), self.how.draws)
        return with_pooled_curves(found, self.posteriors)


def run(
    checked: Checked,
    engine: Engine,
    how: Sampling,
    own: Own = None,
    checks: bool = True,
    keep_data: bool = False,
    progress: bool | None = None,
    checkpoint: Callable[[Record], object] | None = None,
) -> Record:
    """`checkpoint` is given the draws to save, before anything else is made of them."""
    sampled = sample_sets(checked, engine, how, own, progress, checks)
    if checkpoint:
        checkpoint(sampled.unchecked())
    return sampled.record(checks, keep_data)


def sample_sets(
    checked: Checked, engine: Engine, how: Sampling, own: Own, progress: bool | None, criteria: bool
) -> Sampled:
    if asked := checked.model.regression:  # one that is refused is refused before the wait
        brief = replace(checked.model, regression=replace(asked, bootstrap=1))
        optional_analyses.regression(brief, how.seed)
    posteriors = [
        sample(one, engine, anew, own, progress, criteria and not later)
        for later, (one, anew) in enumerate(_sets(checked, how))
    ]
    return Sampled(checked, how, own, posteriors)


def _sets(checked: Checked, how: Sampling) -> Iterator[tuple[Checked, Sampling]]:
    yield checked, how
    if others := list(checked.imputed.values())[1:]:
        for seed, (patients, model) in zip(seeds(how.seed, len(others)), others, strict=True):
            yield replace(checked, patients=patients, model=model), replace(how, seed=seed)


def sample(
    checked: Checked,
    engine: Engine,
    how: Sampling,
    own: Own = None,
    progress: bool | None = None,
    criteria: bool = True,
) -> Posterior:
    model, program = checked.model, program_for(checked, how, own)
    if program.edited_file:
        refuse_departures(model, program)
    elif not model.has_data:
        return Posterior(model, program, lifetime.direct_draws(model, how), how.seed)
    terms = program.patients * how.chains * (how.draws or _USUAL_DRAWS)
    if not criteria or terms > limits.SAVED_VALUES / 2:
        program = replace(program, patients=0)
    with nullcontext() if program.edited_file else traced_to_model(model):
        return converged(model, program, engine, how, progress is not False)


def program_for(checked: Checked, how: Sampling, own: Own) -> Program:
    program = _program(checked, how, own)
    if program.edited_file:
        return with_asked(program, checked.model, checked.patients)
    if how.backend == "cmdstan" and not program.plain:  # so that one build serves for any data
        return replace(form_for(checked, how).program(with_means=False), whole=program.whole)
    return program


def form_for(checked: Checked, how: Sampling) -> Form:
    if how not in checked.forms:
        language = LANGUAGES[how.backend]
        checked.forms[how] = Form(checked.model, language, how.chains, how.seed, plain=False)
    return checked.forms[how]


def _program(checked: Checked, how: Sampling, own: Own) -> Program:
    job = checked.model, LANGUAGES[how.backend], how.chains, how.seed
    if isinstance(own, EditedCode):
        return with_code(*job, own.text, str(own.path))
    if own is None:
        return for_sampling(form_for(checked, how))
    form, theirs = with_templates(*job, own)
    return theirs if theirs.edited_file else replace(for_sampling(form), whole=theirs)


def record(
    checked: Checked,
    posterior: Posterior,
    how: Sampling,
    checks: bool,
    keep_data: bool = False,
    own: Own = None,
) -> Record:
    """With every check and optional analysis that does not fail."""
    model, program, steps = checked.model, posterior.program, Steps()
    found = _of_draws(checked, posterior, how, own)
    with steps.of("the copy of the patients' data"):
        kept = exported(model, program.whole or program, how.seed) if keep_data else {}
        found = replace(found, files=found.files | kept)
    if posterior.totals:
        with steps.of("the one-way analyses"):
            found = lifetime.with_swings(found, posterior.totals)
    if not model.has_data:
        found = for_edited_code(found, model, program, None) if program.edited_file else found
        return replace(found, warnings=(*found.warnings, *steps.failed))
    with steps.of("the regression"):
        found = replace(found, regression=optional_analyses.regression(model, how.seed))
    with steps.of("the subgroups"):
        found = replace(found, subgroups=optional_analyses.subgroups(posterior))
    with steps.of("the results for the trial's own patients"):
        found = replace(found, own_patients=optional_analyses.own_patients(posterior))
    with steps.of("the summary of the data and the measures"):
        found = optional_analyses.trial(found, checked, posterior)
    if posterior.values:  # edited code's parameters are its own
        found = with_curves(found, posterior, checked.patients, steps)
    with ThreadPoolExecutor(1) as thread:  # NumPy lets both use a core
        pending, criteria = thread.submit(lambda: checks and posterior.criteria), None
        if program.edited_file:
            with steps.of("the robust estimate"):
                found = with_robust_estimate(found, posterior)
        else:
            found = _examined(found, posterior, checks, steps)
        with steps.of("the information criteria"):
            criteria = both[0] if (both := pending.result()) else None
    if program.edited_file:
        found = for_edited_code(found, model, program, criteria)
    else:
        findings, notes = replace(found.findings, criteria=criteria), unreliable_loo(criteria)
        found = replace(found, findings=findings, notes=(*found.notes, *notes))
        found = _with_new_patients(_for_next_trial(found, posterior, steps), posterior, steps)
    return replace(found, warnings=(*found.warnings, *steps.failed))


def _examined(found: Record, posterior: Posterior, checks: bool, steps: Steps) -> Record:
    assert posterior.node_means
    with steps.of("the checks of the posterior's tails"):
        found = replace(found, warnings=(*found.warnings, *posterior.model_warnings()))
    with steps.of("the model checks"):
        draws = posterior.values, posterior.means, posterior.node_means
        examined = examine(posterior.model, *draws, posterior.seed, checks)
        warnings, notes = found.warnings + examined.warnings, found.notes + examined.notes
        return replace(found, findings=examined.findings, warnings=warnings, notes=notes)
    return found


def _for_next_trial(found: Record, posterior: Posterior, steps: Steps) -> Record:
    """With what a trial would not repeat, or not see. Without those it is not valued at all."""
    if not found.settings.next_trial:
        return found
    with steps.of("the value of the next trial"):
        density = own_log_prior(posterior.model, posterior.values)
        log_prior = None if density is None else posterior.by_chain(density)
        hidden = unseen(posterior.model, posterior.values)
        by_chain = {name: posterior.by_chain(draws) for name, draws in hidden.items()}
        return replace(found, log_prior=log_prior, unseen=by_chain)
    return replace(found, settings=replace(found.settings, next_trial=None))


def _with_new_patients(found: Record, posterior: Posterior, steps: Steps) -> Record:
    if not found.settings.predictive:
        return found
    with steps.of("the predictive net benefit"):
        return replace(found, patients=optional_analyses.new_patients(posterior, posterior.seed))
    return replace(found, settings=replace(found.settings, predictive=None))


def _of_draws(checked: Checked, posterior: Posterior, how: Sampling, own: Own) -> Record:
    model, program = checked.model, posterior.program.whole or posterior.program
    found = Record(
        posterior.means,
        checked.settings,
        _provenance(checked, posterior, how, own),
        labels=dict(checked.tree.labels),
        backend=how.backend,
        n=tuple(row.analysed for row in model.counts),
        parameters=posterior.parameters,
        diverging=posterior.draws.diverging,
        diagnostics=posterior.diagnostics,
        warnings=(*posterior.sampling_warnings(how.draws is not None), *model.warnings),
        notes=model.notes,
        description=describe(model, checked.tree),
        names=labels.names(checked.tree, checked.patients, model),
        files={"model.cea": checked.tree.source.text, f"model.{program.language}": program.code},
    )
    found = lifetime.with_lifetime(found, posterior)
    return as_quick_look(found) if how.quick and found.diagnostics else found


def _unchecked(checked: Checked, posterior: Posterior, how: Sampling, own: Own) -> Record:
    found, asked = _of_draws(checked, posterior, how, own), checked.settings
    settings = Settings(asked.wtp, asked.grid, asked.population)
    found = replace(found, settings=settings, warnings=(*found.warnings, UNCHECKED))
    if posterior.program.edited_file:
        return for_edited_code(found, checked.model, posterior.program, None)
    return found


def _provenance(checked: Checked, posterior: Posterior, how: Sampling, own: Own) -> Provenance:
    draws, table = posterior.draws, checked.table
    digests = every_digest(checked.tree, table, checked.patients)
    versions = {"ceadsl": ceadsl.__version__, "python": platform.python_version()}
    return Provenance(
        versions | {"numpy": np.__version__} | draws.versions,
        how.seed,
        how.chains,
        draws.warmup,
        posterior.means.cost.shape[1],
        draws.thin,
        model_file=checked.file.path.name if checked.file.path else None,
        data_file=None if table.name == FRAME_NAME else table.name,
        data_hash=one_digest(digests),
        table_hashes=digests if len(digests) > 1 else {},
        edited_code=isinstance(own, EditedCode) and bool(posterior.program.edited_file),
        templates=own.used(LANGUAGES[how.backend]) if isinstance(own, OwnTemplates) else (),
        scenario=checked.scenario,
        fixed_draws=how.draws is not None,
    )
