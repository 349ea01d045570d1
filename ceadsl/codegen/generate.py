"""From a checked model to a program, and from the program's draws back to the model's terms."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np

from ceadsl.arrays import Floats
from ceadsl.codegen.export import files
from ceadsl.codegen.origin import Origin, origin_of
from ceadsl.codegen.program import Program
from ceadsl.codegen.templates import Renderer, our_renderer
from ceadsl.compat.data_names import released_data, released_shifts, with_constant_hazards
from ceadsl.model.chain import Model
from ceadsl.model.parameters import Values
from ceadsl.passes import means
from ceadsl.passes.context import Context, Language
from ceadsl.passes.expression import Data, Value, walk
from ceadsl.passes.inner_products import with_inner_products
from ceadsl.passes.integrate import suits_glm
from ceadsl.passes.loops import program as loops
from ceadsl.passes.loops.statements import Looped
from ceadsl.passes.lower import lower
from ceadsl.passes.matrices import with_matrices
from ceadsl.passes.sections import Listing, Unknown
from ceadsl.posterior.starts import starting_values


class Form:
    """A model in one language, fast or plain. If `released`, it has a section for each visit."""

    def __init__(
        self,
        model: Model,
        language: Language,
        chains: int,
        seed: int,
        plain: bool,
        released: bool = False,
    ) -> None:
        self.context = Context(model, language, plain, released)
        self.chains, self.seed = chains, seed
        self.looped = loops.looped(self.context) if plain and not released else None
        self.listing = replace(self.looped, means=()) if self.looped else lower(self.context)

    @cached_property
    def whole(self) -> Listing | Looped:
        if isinstance(self.listing, Looped):
            return self.looped or self.listing
        return replace(self.listing, means=means.means(self.context))

    @cached_property
    def starts(self) -> tuple[dict[str, Value], ...]:
        unknowns, found = [p for p in walk(self.listing) if isinstance(p, Unknown)], []
        for rng in np.random.default_rng(self.seed).spawn(self.chains):
            values = starting_values(self.context.model, rng)
            found.append({unknown.name: unknown._start(values, rng) for unknown in unknowns})
        return tuple(found)

    @cached_property
    def origin(self) -> Origin:
        """Subgroups only add to the means, so code fits whichever are asked for."""
        context, model, language = self.context, self.context.model, self.context.language
        if model.subgroups:
            job = replace(model, subgroups=()), language, 1, self.seed
            return Form(*job, context.plain, context.released).origin
        return origin_of(model, language, self.whole, self._rendered[0])

    @cached_property
    def _rendered(self) -> tuple[str, list[Data]]:
        return our_renderer(self.context.language).render(self.whole)

    @cached_property
    def _without_means(self) -> tuple[str, list[Data]]:
        return our_renderer(self.context.language).render(self.listing)

    @cached_property
    def sampled(self) -> Program:
        """The same density as the program's, in the form that is quickest for these data."""
        listing, context, stan = self.listing, self.context, self.context.language == "stan"
        if context.plain or isinstance(listing, Looped) or not (stan or suits_glm(context.model)):
            return self.program(with_means=False)
        listing = with_matrices(listing) if stan else with_inner_products(listing)
        return self._program(*our_renderer(context.language).render(listing), self.variables)

    @property
    def variables(self) -> tuple[str, ...]:
        """Those that hold the model's parameters."""
        context = self.context
        return tuple(loops.variables(context) if self.looped else _variables(context).values())

    def signed(self, program: Program) -> Program:
        """As users are given it, with the record of what it was made from."""
        return replace(program, code=program.code + self.origin.comment(program.language))

    def program(self, renderer: Renderer | None = None, with_means: bool = True) -> Program:
        """Without its means it is quicker, as `posterior` works those out from the draws."""
        if renderer:
            code, data = renderer.render(self.whole if with_means else self.listing)
        else:
            code, data = self._rendered if with_means else self._without_means
        return self._program(code, data, (*self.listing.totals * with_means, *self.variables))

    def _program(self, code: str, data: list[Data], monitors: tuple[str, ...]) -> Program:
        context = self.context
        return Program(
            context.language,
            code,
            {item.name: item._value for item in data},
            self.starts,
            len(context.model.arms),
            monitors,
            plain=context.plain,
            glm=suits_glm(context.model),
            means=self.listing.totals,
            lower_is_better=context.model.lower_is_better,
        )


def generate(
    model: Model,
    language: Language,
    chains: int,
    seed: int,
    plain: bool = False,
    released: bool = False,
) -> Program:
    return Form(model, language, chains, seed, plain, released).program()


def for_sampling(form: Form) -> Program:
    return replace(form.sampled, whole=form.signed(form.program()))


def exported(model: Model, program: Program, seed: int, stem: str = "model") -> dict[str, str]:
    """Its files. The data also hold what a program edited from an earlier release needs.

    If a name would then have two values they do not, as that program would read the wrong ones.
    """
    released = released_data(model, program.language, program.plain) | released_shifts(model)
    older = [model] * (model.has_visits if program.plain else program.language == "stan")
    for each in filter(None, [*older, with_constant_hazards(model)]):
        released |= generate(each, program.language, 1, seed, program.plain, True).data
    shared = [(released[name], program.data[name]) for name in released.keys() & program.data]
    agree = all(np.shape(a) == np.shape(b) and np.allclose(a, b, 1e-9, 0, True) for a, b in shared)
    data = program.data | {n: x for n, x in released.items() if agree and n not in program.data}
    return files(replace(program, data=data), seed, stem)


def read_values(model: Model, draws: Mapping[str, Floats]) -> Values:
    """With the chains end to end: (draw, element)."""
    context = Context(model, "stan", plain=False)
    if not draws.keys() >= set(_variables(context).values()):
        return loops.read_values(context, draws)
    return {
        key: draws[name].reshape(draws[name].shape[0] * draws[name].shape[1], -1)
        for key, name in _variables(context).items()
    }


def _variables(context: Context) -> dict[str, str]:
    found = {p.key: context.variable(p).name for p in context.model.parameters}
    found |= {c.spline.key: context.names.steps(c) for c in context.model.curves if c.spline}
    return found | {s.key: context.names.independent(s) for s in context.model.scores}
