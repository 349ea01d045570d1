"""Times ceadsl beside its peers, and prints a Markdown table. Run it on an idle machine."""

import argparse
import os
import platform
import statistics
import sys
import tempfile
from pathlib import Path

from benchmarks.speed.measure import Timing, measure
from benchmarks.speed.work import GROUPS, Work

_MANUAL = Path(__file__).parents[2] / "docs/speed.md"


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.speed", description=__doc__)
    parser.add_argument("groups", nargs="*", help=f"of {', '.join(GROUPS)}; default all")
    parser.add_argument("--only", nargs="+", metavar="WORDS", help="the rows that start so")
    parser.add_argument("--repeats", type=int, default=3, help="the longest works run once")
    parser.add_argument("--validation", type=Path, default=Path("../shared/validation"))
    parser.add_argument("--bambi", default=sys.executable, help="a Python that has Bambi")
    parser.add_argument("--write", action="store_true", help="update the rows of docs/speed.md")
    asked = parser.parse_args()
    if unknown := set(asked.groups) - set(GROUPS):
        parser.error(f"there is no group {unknown.pop()}")
    real = {"peers", "second", "cases", "visits", "start", "ordinary", "states", "curves"}
    real &= set(asked.groups or GROUPS)
    if real and not asked.validation.is_dir():
        parser.error(f"{min(real)} needs the validation trials in {asked.validation}")
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}\n")
    print("| work | seconds (range) | ratio (target) | ESS | peak MB | CPU seconds |")
    print("| --- |" + " --- |" * 5)
    medians: dict[str, float] = {}
    with tempfile.TemporaryDirectory() as scratch:
        for group in asked.groups or GROUPS:
            works = list(GROUPS[group](asked.validation.resolve(), Path(scratch), asked.bambi))
            if asked.only:
                chosen = [work for work in works if work.name.startswith(tuple(asked.only))]
                works = [w for w in works if w in chosen or w.name in {c.against for c in chosen}]
            timings: dict[str, list[Timing]] = {work.name: [] for work in works}
            # In turns, so that a slow spell of the machine falls on all alike. Each has another
            # seed, as the length of a run is partly luck.
            for turn in range(asked.repeats):
                for work in works:
                    if not (work.long and turn):
                        command = [word.replace("{seed}", str(turn + 1)) for word in work.command]
                        timings[work.name].append(measure(command))
            for work in works:
                medians[work.name] = statistics.median(t.seconds for t in timings[work.name])
                row = _row(work, timings[work.name], medians)
                cpu = statistics.median(timing.cpu for timing in timings[work.name])
                print(f"{row} {cpu:.1f} |", flush=True)
                if asked.write:
                    _record(row)


def _row(work: Work, timings: list[Timing], medians: dict[str, float]) -> str:
    seconds, ess = medians[work.name], min(timing.ess or 0 for timing in timings)
    times = [timing.seconds for timing in timings]
    ratio = target = ""
    if work.against in medians:
        share, faster = seconds / medians[work.against], work.against in ("baseline", "mice")
        ratio = f"{1 / share:.1f}× faster" if faster and share < 1 else f"{share:.1f}× as long"
        if work.most:
            target = f"{1 / work.most:g}×" if faster else f"{work.most:g}×"
            target += ", met" if share <= work.most else ", missed"
    cells = [
        work.name,
        f"{seconds:.2f}" + f" ({min(times):.2f}–{max(times):.2f})" * (len(times) > 1),
        ratio + f" ({target})" * bool(target),
        f"{ess:,.0f}" if ess else "",
        f"{max(timing.megabytes for timing in timings):,.0f}",
    ]
    return f"| {' | '.join(cells)} |"


def _record(row: str) -> None:
    """In place of the manual's row for the same work, if it has one."""
    start = row[: row.index("|", 1) + 1]
    lines = _MANUAL.read_text(encoding="utf-8").splitlines()
    lines = [row if line.startswith(start) else line for line in lines]
    _MANUAL.write_text("\n".join(lines) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
