"""A last pass for Stan, which only the program that is sampled gets, as it is hard to read.

Stan's time goes by the elements of each step. So a predictor's known terms become one matrix
product, and a term with a sampled gap is worked out once for each gap, not for each row.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial, reduce
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from ceadsl.arrays import Floats, Ints, distinct
from ceadsl.model.families import FAMILIES
from ceadsl.model.links import LOGIT
from ceadsl.passes.expression import (
    Data,
    Expr,
    Index,
    Negation,
    Number,
    Product,
    Sum,
    Variable,
    Whole,
    as_expr,
    rewrite,
)
from ceadsl.passes.gather import log_density, once_an_arm
from ceadsl.passes.sections import (
    Definition,
    Gap,
    Likelihood,
    Listing,
    Pooled,
    Section,
    Step,
    Unknown,
)

_FEWEST_TERMS = 3
_ZEROS = 8  # if every row without a term used one 0, its gradient would be added up in single file
_MOST_COLUMNS = 6  # for one parameter; with more elements, looking each one up is quicker


class _Term(NamedTuple):
    """In each row, a number times an element of each of some variables."""

    weight: Floats
    factors: tuple[tuple[str, Ints | None], ...] = ()  # counted from 0; None for a scalar

    def at(self, rows: Ints) -> "_Term":
        own = tuple((name, None if at is None else at[rows]) for name, at in self.factors)
        return _Term(self.weight[rows], own)


def with_matrices(listing: Listing) -> Listing:
    """The same density. The copies of the data that hold the gaps are no longer needed."""
    rules = _Rules(listing)
    nodes = (replace(n, sections=tuple(map(rules.section, n.sections))) for n in listing.nodes)
    return rewrite(replace(listing, nodes=tuple(nodes), filled=()), _written_out)


def _written_out(part: object) -> Expr | None:
    """Stan's time to compile each parameter grows with the number of data that are declared."""
    if not isinstance(part, Data) or np.ndim(part._value) or not np.isfinite(part._value):
        return None
    number = Number(float(part._value))
    return number if part.whole else number.call("as_real")


def _by_formula(section: Section) -> Section:
    """Stan's own beta takes the log gamma of the precision, and two logs of data, in every row."""
    node = section._node
    if not isinstance(section, Likelihood) or section.term or not section.rows.vectorised:
        return section
    if node.family is not FAMILIES["beta"] or node.link is not LOGIT:  # which keeps it in range
        return section
    density = rewrite(log_density(section), partial(once_an_arm, names="arm_"))
    common = node, section._suffix, section.rows, section.steps, None, False
    return Pooled(*common, node.noun, section.member, density)


class _Rules:
    def __init__(self, listing: Listing) -> None:
        declared: list[Unknown | Definition] = [x for n in listing.nodes for x in n.unknowns]
        declared += [x for node in listing.nodes for x in node.definitions]
        simple = (x for x in declared if isinstance(x.size, Data | None))
        sizes = {x.name: int(_values(x.size)) if x.size else 0 for x in simple}
        # 0 for a scalar
        self.sizes = {name: size for name, size in sizes.items() if size <= _MOST_COLUMNS}
        self.filled = {_name(x.target): [_Term(_values(x.value))] for x in listing.filled}
        self.numbers = count(1)

    def section(self, section: Section) -> Section:
        fills: tuple[Step, ...] = ()
        if isinstance(section, Gap):
            fills, section = section.fills, replace(section, fills=())
        found = rewrite(_by_formula(section), self._rule)
        if found.log_density and (terms := self._terms(section.log_density)):
            found = replace(found, log_density=self._sum(terms))
        steps = tuple(step for fill in fills for step in self._fill(fill))
        return replace(found, steps=found.steps + steps) if steps else found

    def _fill(self, fill: Step) -> Iterator[Step]:
        """Notes what the copy would now hold."""
        name = _name(fill.target)
        if isinstance(fill.target, Whole) and (terms := self._terms(fill.value)):
            self.filled[name] = terms
            return
        yield Step(own := Variable(f"gaps_of_{name}"), rewrite(fill.value, self._rule))
        known = self.filled[name][0].weight.copy()
        rows = _places(fill.target) if isinstance(fill.target, Index) else np.arange(len(known))
        has, place = np.zeros(len(known)), np.zeros(len(known), dtype=np.int64)
        known[rows], has[rows], place[rows] = 0, 1, np.arange(len(rows))
        self.filled[name] = [_Term(known), _Term(has, ((own.name, place),))]

    def _rule(self, part: Any) -> Any:
        if isinstance(part, Index | Whole) and _name(part) in self.filled:
            return self._sum(self._terms(part))
        if not isinstance(part, Sum) or not part.is_vector:
            return part if isinstance(part, Data) else None
        found = [self._terms(term) for term in part.terms]
        linear = [x for x, own in zip(part.terms, found, strict=True) if own]
        if len(linear) < _FEWEST_TERMS or not any(x.is_vector for x in linear):
            return None
        rest = (rewrite(x, self._rule) for x, own in zip(part.terms, found, strict=True) if not own)
        return sum(rest, self._sum([term for own in found for term in own]))

    def _terms(self, expr: Expr | None) -> list[_Term]:
        """Empty unless it is made of sums and products of data and variables."""
        match expr:
            case Number() | Data() | Whole(Data()):
                return [_Term(_values(expr))]
            case Variable(name) if self.sizes.get(name) == 0:
                return [_Term(np.array(1.0), ((name, None),))]
            case Whole(Variable(name)):
                return self.filled.get(name, [])
            case Index(Data() as data, (Whole(Data()),)):
                return [_Term(_values(data)[_places(expr)])]
            case Index(Variable(name), (Whole(Data()),)):
                rows = _places(expr)
                own = [term.at(rows) for term in self.filled.get(name, ())]
                return own or [_Term(np.ones(len(rows)), ((name, rows),))]
            case Negation(operand):
                return [_Term(-weight, factors) for weight, factors in self._terms(operand)]
            case Sum(terms) if all(found := list(map(self._terms, terms))):
                return [term for own in found for term in own]
            case Product(left, right, False):
                pairs = ((a, b) for a in self._terms(left) for b in self._terms(right))
                return [_Term(a.weight * b.weight, a.factors + b.factors) for a, b in pairs]
        return []

    def _sum(self, terms: list[_Term]) -> Expr:
        size = max(term.weight.size for term in terms)
        known, columns, rest = np.zeros(size), dict[str, Floats](), []
        for weight, factors in terms:
            if not factors:
                known += weight
            elif len(factors) == 1 and factors[0][0] in self.sizes:
                name, at = factors[0]
                own = columns.setdefault(name, np.zeros((self.sizes[name] or 1, size)))
                own[0 if at is None else at, np.arange(size)] += weight
            elif weight.any():
                rest.append(self._looked_up(_Term(np.broadcast_to(weight, size), factors)))
        first = [self._product(columns, size)] if columns else []
        last = [self._data(known)] if known.any() or not (first or rest) else []
        return sum(first + rest + last, as_expr(0))

    def _product(self, columns: dict[str, Floats], size: int) -> Expr:
        *others, last = columns
        end = Variable(last) if self.sizes[last] else Variable(last).call("rep_vector", 1)
        stacked = reduce(lambda x, name: Variable(name).call("append_row", x), others[::-1], end)
        design = np.concatenate(list(columns.values()))
        matrix = self._data(design.ravel(), "design").array.call("to_matrix", size, len(design))
        return matrix * Whole(stacked)

    def _looked_up(self, term: _Term) -> Expr:
        """Each row's value, from a 0 and then the distinct ones."""
        rows = np.flatnonzero(term.weight)
        weight, factors = term.at(rows)
        sign = -1 if (weight == -1).all() else 1
        if len(factors) == 1 and (at := factors[0][1]) is not None and (weight == sign).all():
            values: Expr = Variable(factors[0][0])
        else:
            firsts, at = distinct([weight, *(x for _, x in factors if x is not None)])
            weight, factors = term.at(rows[firsts])
            parts = [Variable(name) if x is None else self._at(name, x) for name, x in factors]
            plain = (weight == sign).all() and any(part.is_vector for part in parts)
            values = _times(parts if plain else [*parts, self._data(sign * weight)])
            values = values if isinstance(values, Index) else values.call("brackets")
        if len(rows) == len(term.weight):
            return sign * values.at(self._data(at + 1))
        places = np.arange(len(term.weight)) % _ZEROS
        places[rows] = at + _ZEROS
        padded = as_expr(0).call("rep_vector", _ZEROS).call("append_row", values)
        return sign * padded.at(self._data(places + 1))

    def _at(self, name: str, places: Ints) -> Expr:
        return Variable(name).at(self._data(places + 1))

    def _data(self, values: Floats | Ints, stem: str = "table") -> Whole:
        return Whole(Data(f"{stem}{next(self.numbers)}", values, "", (Number(len(values)),)))


def _times(parts: Iterable[Expr]) -> Expr:
    return reduce(lambda left, right: left * right, parts)


def _name(expr: Expr) -> str:
    return _name(expr.array) if isinstance(expr, Index | Whole) else getattr(expr, "name", "")


def _values(expr: Expr) -> Floats:
    if isinstance(expr, Whole):
        return _values(expr.array)
    assert isinstance(expr, Data | Number)
    return np.asarray(expr._value if isinstance(expr, Data) else expr.value, dtype=float)


def _places(expr: Index) -> Ints:
    return _values(expr.indices[0]).astype(np.int64) - 1
