"""Puts report.docx together, in the order of a paper."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from ceadsl.report.methods import command, convergence_words, methods, title_of
from ceadsl.report.outline import Item, Outline, notes_by_section
from ceadsl.report.picture import Picture
from ceadsl.report.tables.table import Table
from ceadsl.report.verdict import verdict
from ceadsl.report.word import WordFile
from ceadsl.results.analysis import Analysis

_MOST_ROWS = 60  # of a table in the appendix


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

    add("Decision", [verdict(analysis)], 1)
    add("Warnings", [warning.message for warning in analysis.warnings])
    add("Notes", notes["decision"])
    add("Methods", methods(analysis), 1)
    add("Study and data", [record.description.data if record.description else ""], 1)
    add("", [*outline.data, *notes["data"]])
    add("Results", [], 1)
    for part in outline.results:
        add(part.heading, part.items)
    add("Appendix", [], 1)
    add("Priors", [_shortened(table) for table in tables["priors"]])
    checks = [_shortened(table) for table in tables["checks"]]
    add("Model checks", [*outline.figure("predictive_checks"), *checks, *notes["checks"]])
    add("Diagnostics", [convergence_words(record), *tables["diagnostics"]])
    repeat = [f"This command repeats the analysis: {words}" for words in [command(record)] if words]
    add("Reproducing this", [*repeat, *tables["reproduce"]])
    add("CHEERS 2022", tables["cheers"])
    paper.save()


def _shortened(table: Table) -> Item:
    """Of a long table, the author's own priors and the checks that are flagged."""
    if len(table.rows) <= _MOST_ROWS:
        return table
    rows = [row for row in table.rows if row[-1] in ("yes", "the author's")]
    where = f"The {len(table.rows):,} rows of “{table.title}” are in tables/{table.name}.csv."
    which = "the author's own" if table.name == "priors" else "those that are flagged"
    if not rows:
        return where
    return replace(table, rows=rows, note=f"{where} Here are {which}. {table.note}")
