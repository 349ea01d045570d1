"""Puts report.docx together, in the order of a paper."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from ceadsl.report.formats import Units, draws_interval
from ceadsl.report.methods import command, convergence_words, methods, title_of
from ceadsl.report.outline import Item, Outline, notes_by_section
from ceadsl.report.picture import Picture
from ceadsl.report.tables.table import Cell, Table
from ceadsl.report.verdict import icer_words, verdict
from ceadsl.report.word import WordFile, with_minus_signs
from ceadsl.results.analysis import Analysis

_MOST_ROWS = 60  # of a table in the appendix
_MOST_IN_WORDS = 3  # increments; more are clearer in their table
_HISTORY = (
    " A number in brackets is a visit. `history` is a slope on the same measure at an earlier "
    "visit, and `given` one on another measure."
)


def write_paper(
    analysis: Analysis,
    tables: Mapping[str, Sequence[Table]],
    pictures: Mapping[str, Picture],
    folder: Path,
) -> None:
    record, outline = analysis.record, Outline(analysis, tables, pictures)
    paper = WordFile(title_of(record), folder)
    notes = {key: [n.message for n in found] for key, found in notes_by_section(analysis).items()}

    def add(heading: str, items: Iterable[Item], level: int = 2) -> None:
        if heading and (items or level == 1):
            paper.heading(heading, level)
        for item in items:
            if isinstance(item, str):
                paper.paragraphs(item)
            else:
                paper.show(item)

    add("Decision", [verdict(analysis), *_increments(analysis)], 1)
    add("Warnings", [warning.message for warning in analysis.warnings])
    add("Notes", notes["decision"])
    add("Methods", methods(analysis), 1)
    add("Study and data", [record.description.data if record.description else ""], 1)
    add("", [*outline.data, *notes["data"]])
    add("Results", [], 1)
    unasked = outline.unasked
    for part in outline.results:
        add(part.heading, [item for item in part.items if item not in unasked])
    add("Appendix", [], 1)
    add("Further results", unasked)
    add("Priors", [_shortened(_for_all_arms(table, analysis.arms)) for table in tables["priors"]])
    checks = [_shortened(table) for table in tables["checks"]]
    add("Model checks", [*outline.figure("predictive_checks"), *checks, *notes["checks"]])
    add("Diagnostics", [convergence_words(record), *tables["diagnostics"]])
    repeat = [
        f"This command repeats the analysis:\n{words}" for words in [command(record)] if words
    ]
    add("Reproducing this", [*repeat, *tables["reproduce"]])
    add("CHEERS 2022", tables["cheers"])
    paper.save()


def _increments(analysis: Analysis) -> list[str]:
    """What an abstract would say, as the tables are pages further on."""
    if len(analysis.increments) > _MOST_IN_WORDS:
        return []
    units = Units.of(analysis.record.labels)
    effect = (
        "reduction in effect" if analysis.record.means.lower_is_better else "incremental effect"
    )
    return [
        f"For {each.arm} against {analysis.comparator}, the mean "
        f"{units.cost_label('incremental cost')} is {with_minus_signs(draws_interval(each.cost))} "
        f"and the mean {units.effect_label(effect)} is "
        f"{with_minus_signs(draws_interval(each.gain))}, with 95% credible intervals. "
        f"ICER: {icer_words(each, units)}."
        for each in analysis.increments
    ]


def _for_all_arms(priors: Table, arms: Sequence[str]) -> Table:
    """A prior that every arm has takes one row."""

    def shared(row: Sequence[Cell]) -> tuple[Cell, ...]:
        name = str(row[0])
        arm = next((arm for arm in arms if name.endswith(f"[{arm}]")), None)
        return (name if arm is None else name.removesuffix(f"[{arm}]") + "[each arm]", *row[1:])

    alike: defaultdict[tuple[Cell, ...], list[Sequence[Cell]]] = defaultdict(list)
    for row in priors.rows:
        alike[shared(row)].append(row)
    rows = [r for key, own in alike.items() for r in ([key] if len(own) == len(arms) else own)]
    key = _HISTORY * any(".history(" in str(row[0]) for row in rows)
    return replace(priors, rows=rows, note=priors.note + key)


def _shortened(table: Table) -> Item:
    """Of a long table, the author's own priors and the checks that are flagged."""
    if len(table.rows) <= _MOST_ROWS:
        return table
    rows = [row for row in table.rows if row[-1] in ("yes", "the author's")]
    where = f"The whole of “{table.title}” is in tables/{table.name}.csv."
    which = "the author's own" if table.name == "priors" else "those that are flagged"
    if not rows:
        return where
    return replace(table, rows=rows, note=f"{where} Here are {which}. {table.note}")
