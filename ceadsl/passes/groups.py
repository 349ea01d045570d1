"""Rows in place of a section's patients, and the patients sorted into such rows."""

from collections.abc import Mapping, Set
from dataclasses import replace
from typing import Any

import numpy as np

from ceadsl.arrays import Floats, Ints, distinct
from ceadsl.passes.context import Context
from ceadsl.passes.expression import Data, Expr, Number, Span
from ceadsl.passes.pool import for_rows, patient_column, patient_columns
from ceadsl.passes.sections import PATIENT, PROFILE, Rows, Section

_SMALLEST_GROUP = 8  # on average; each has a cost of its own


def columns_of(context: Context, section: Section, formulas: object) -> dict[str, Data]:
    """The arm and the patients' other columns in these formulas, cut to the section's patients."""
    found = {"arm": context.arm} | patient_columns(formulas)
    rows = section.rows._patients
    return {name: replace(x, _value=np.asarray(x._value)[rows]) for name, x in found.items()}


class NewRows:
    """`values` are theirs of the patients' columns, by name."""

    def __init__(self, size: Data, values: Mapping[str, Floats | Ints], unit: str) -> None:
        self.size, self.values, self.unit = size, values, unit
        self.suffix = size.name.removeprefix("n_")

    def data(self, stem: str, values: Floats | Ints, note: str) -> Data:
        return Data(f"{stem}_{self.suffix}", values, note, (self.size,))

    def column(self, column: Data) -> Data:
        if column.name == "arm":
            column = replace(column, note=f"each {self.unit}'s arm")
        return for_rows(column, self.values[column.name], self.suffix, self.size)

    def moved(self, part: object) -> Any:
        """A rule for `rewrite`."""
        if column := patient_column(part):
            return self.column(column).at(PATIENT)
        return part if isinstance(part, Data) else None


class Groups(NewRows):
    """Patients who are alike in all but the `varying` columns, of which a group has their mean."""

    def __init__(self, section: Section, columns: Mapping[str, Data], varying: Set[str]) -> None:
        values = {name: np.asarray(data._value) for name, data in columns.items()}
        firsts, self.index = distinct([x for name, x in values.items() if name not in varying])
        self.counts, self._section = np.bincount(self.index), section._suffix
        alike = "".join(
            f", {data.note.partition(',')[0]}"
            for name, data in columns.items()
            if name not in {"arm", *varying}
        )
        super().__init__(
            Data(f"n_{section._suffix}_group", len(firsts), f"number of groups, by arm{alike}"),
            {
                name: np.bincount(self.index, x) / self.counts if name in varying else x[firsts]
                for name, x in values.items()
            },
            "group",
        )
        self.rows = Rows(PATIENT, None, self.size, self.unit, section.rows._patients[firsts])
        ends = np.cumsum(self.counts)
        self.span = Span(
            self.data("first", ends - self.counts + 1, "each group's first patient").at(PROFILE),
            self.data("last", ends, "each group's last patient").at(PROFILE),
        )

    @property
    def are_large(self) -> bool:
        return bool(self.counts.mean() >= _SMALLEST_GROUP)

    def patients(self, stem: str, values: Floats | Ints, note: str) -> Expr:
        """The vector of the values of group `j`; or their matrix, with a row for each patient."""
        size = Data(f"n_{self._section}_sorted", len(values), "number of patients in them")
        ordered = values[np.argsort(self.index, kind="stable")].astype(float)
        columns = tuple(map(Number, values.shape[1:]))
        data = Data(f"{stem}_{self._section}_sorted", ordered, note, (size, *columns))
        return data.at(self.span, *(Span(Number(1), last) for last in columns))
