"""A pass for Stan that writes a section with gaps as statements about whole vectors."""

from dataclasses import replace
from typing import Any

import numpy as np

from ceadsl.model import maths
from ceadsl.model.family import Theta
from ceadsl.passes.expression import (
    Call,
    Data,
    Expr,
    Index,
    Local,
    Variable,
    Whole,
    as_expr,
    rewrite,
    walk,
)
from ceadsl.passes.meanings import modelled
from ceadsl.passes.sections import CASE, PATIENT, Gap, Hurdle, Likelihood, Rows, Section, Step


def gathered(section: Section) -> Section:
    """Its rows get columns of their own. Stan's densities only give their sum, so where each row
    keeps its own term, that is the family's formula."""
    rows = section.rows
    section = replace(section, _suffix=section._suffix + "_gap" * isinstance(section, Gap))
    size = Data(f"n_{section._suffix}", len(rows._patients), f"number of {_who(rows)}")
    gather = _Gather(section, size)
    if section.term:
        section = replace(section, log_density=log_density(section))
    if isinstance(section, Gap) and section.used:
        # The copy is 0 where a value is sampled, and already holds any hurdle's value.
        fills = (Step(f.target, f.target + section.used * f.value) for f in section.fills)
        section = replace(section, fills=tuple(fills), used=None)
    own = Rows(rows.index, None, size, rows.unit, rows._patients, vectorised=True)
    found = rewrite(rewrite(replace(section, rows=own), gather.real), once_an_arm)
    counts: dict[str, Any] = {}  # Stan's own distributions take them only as integers
    if not section.term and isinstance(section, Hurdle):
        counts["event"] = rewrite(section.event, gather.whole)
    elif not section.term and isinstance(section, Likelihood) and section.member.discrete:
        node = section._node
        values = node.reduce(node.values[rows._patients]).astype(np.int64)
        counts["y"] = Whole(Data(f"y_{section._suffix}", values, modelled(node), (size,)))
    return replace(found, **counts)


def _who(rows: Rows) -> str:
    return rows.members.note.removeprefix("the ") if rows.members else f"{rows.unit}s"


def log_density(section: Section) -> Expr:
    if isinstance(section, Hurdle):
        return as_expr(section.event * section.log_odds - maths.log1p_exp(section.log_odds))
    assert isinstance(section, Gap | Likelihood)
    y, member = section.latent if isinstance(section, Gap) else section.y, section.member
    return as_expr(
        section._node.family.log_density(y, Theta(member.mean, member.spread, member.df))
    )


class _Gather:
    """Rules for `rewrite`, from a row's element of an array to the vector of all the rows'."""

    def __init__(self, section: Section, size: Data) -> None:
        rows, self.suffix, self.size = section.rows, section._suffix, size
        self.members = rows.members and replace(rows.members, sizes=(size,))
        own = np.asarray(rows.members._value) - 1 if rows.members else slice(None)
        self.places = {rows.index.name: own, PATIENT.name: rows._patients}

    def real(self, part: object) -> Any:
        return self._moved(part, whole=False)

    def whole(self, part: object) -> Any:
        return self._moved(part, whole=True)

    def _moved(self, part: object, whole: bool) -> Any:
        if isinstance(part, Local):
            return Whole(Variable(part.name))
        if not isinstance(part, Index):
            return part if isinstance(part, Data | Rows) else None
        array, index = part.array, part.indices[0]
        if not (isinstance(index, Variable) and index.name in (PATIENT.name, CASE.name)):
            return Index(array, rewrite(part.indices, self.whole))
        if not isinstance(array, Data):
            return array.at(Whole(self.members)) if self.members else Whole(array)
        values = np.asarray(array._value)[self.places[index.name]]
        note = array.note.partition("; ")[0].removesuffix(", in each case")
        name = f"{array.name.removeprefix('case_')}_of_{self.suffix}"
        return Whole(Data(name, values if whole else values.astype(float), note, (self.size,)))


def once_an_arm(part: object, names: str = "arm_of_") -> Any:
    """`lgamma(shape)[arm]` is far quicker than `lgamma(shape[arm])`."""
    if not isinstance(part, Call):
        return part if isinstance(part, Data | Rows) else None
    vectors = [x.array for x in walk(part) if isinstance(x, Whole)]
    if not vectors or not all(isinstance(x, Data) and x.name.startswith(names) for x in vectors):
        return None

    def by_arm(each: object) -> Any:
        return Whole(each.array) if isinstance(each, Index) and each.is_vector else None

    return rewrite(part, by_arm).at(Whole(vectors[0]))
