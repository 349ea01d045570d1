"""What is timed, what each is set against, and the target for that ratio."""

import os
import shutil
import subprocess
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from benchmarks.speed.scenarios import with_scenarios
from benchmarks.speed.states import write_states
from benchmarks.speed.trials import write_draws, write_more_patients, write_sites, write_trial
from benchmarks.speed.variations import write_crossover, write_visits

_CEADSL = str(Path(sys.executable).with_name("ceadsl"))


@dataclass(frozen=True)
class Work:
    name: str
    command: list[str]
    against: str | None = None
    most: float | None = None  # the target for this time over that of `against`
    long: bool = False  # so it is run once


def _run(model: Path, backend: str = "stan", report: bool = False) -> list[str]:
    flags = ["--backend", backend, "--seed", "{seed}", *["--no-report"] * (not report)]
    return [_CEADSL, "run", str(model), *flags, "--out", "{out}", "--json"]


def peers(validation: Path, _: Path, bambi: str) -> Iterator[Work]:
    data = str(validation / "data/acupuncture.csv")
    model = validation / "cases/acupuncture_gamma.cea"
    yield Work("baseline", [sys.executable, "-m", "benchmarks.speed.baseline", data], long=True)
    if not subprocess.run([bambi, "-c", "import bambi"], capture_output=True).returncode:
        yield Work("Bambi", [bambi, "-m", "benchmarks.speed.bambi_peer", data], "baseline")
    yield Work("Stan", _run(model), "baseline", 1 / 50)
    yield Work("JAGS", _run(model, "jags"), "baseline", 1 / 20)


def cases(validation: Path, _: Path, __: str) -> Iterator[Work]:
    yield Work("acupuncture_gamma", _run(validation / "cases/acupuncture_gamma.cea"))
    for model in sorted((validation / "cases").glob("*.cea")):
        if model.stem != "acupuncture_gamma":
            yield Work(model.stem, _run(model), "acupuncture_gamma", 3)


def second(validation: Path, scratch: Path, _: str) -> Iterator[Work]:
    """The models that analysts try second."""
    plain, cases = "the plain trial", validation / "practice/cases"
    yield Work(plain, _run(write_visits(scratch, "plain")))
    for name, model, most in (
        ("12 visits", write_visits(scratch, "twelve", visits=12), 8),
        ("40 visits", write_visits(scratch, "forty", visits=40, history="2 shared"), 20),
        ("20 clusters", write_visits(scratch, "clusters", patients=1500, clusters=20), 5),
        ("deaths", write_visits(scratch, "deaths", deaths=True), 3),
        ("hurdles", write_visits(scratch, "hurdles", skewed=True), 8),
        ("crossover", write_crossover(scratch), 5),
    ):
        yield Work(name, _run(model), plain, most)
    if rscript := os.environ.get("MICE_RSCRIPT") or shutil.which("Rscript"):
        files = (str(cases.parent / name) for name in ("mice_peer.R", "data/tips.csv"))
        yield Work("mice", [rscript, *files])
    yield Work("visits_tips, Stan", _run(cases / "visits_tips.cea"), "mice", 1 / 10)
    yield Work("visits_tips, JAGS", _run(cases / "visits_tips.cea", "jags"), "mice", 1 / 3)
    skewed = _run(cases / "visits_tips_skewed.cea")
    yield Work("visits_tips_skewed, Stan", skewed, "mice", 1 / 2)


def scenarios(_: Path, scratch: Path, __: str) -> Iterator[Work]:
    """Each with its report, so that `compare` writes the base case's and the scenarios' in one."""
    for kind, deaths in (("", False), (", with deaths", True)):
        model, one = write_visits(scratch, f"base_{int(deaths)}", deaths=deaths), f"one run{kind}"
        yield Work(one, _run(model, report=True))
        command = [_CEADSL, "compare", str(with_scenarios(model)), "--seed", "{seed}"]
        yield Work(f"eleven scenarios{kind}", [*command, "--out", "{out}"], one, 5)


def visits(validation: Path, scratch: Path, _: str) -> Iterator[Work]:
    practice = validation / "practice"
    tips = _run(practice / "cases/visits_tips.cea")
    yield Work("TIPS", tips)
    larger = [*tips, "--data", str(write_more_patients(practice / "data/tips.csv", scratch))]
    yield Work("TIPS, ten times the patients", larger, "TIPS", 10)
    yield Work("survival_censored", _run(practice / "cases/survival_censored.cea"), long=True)


def start(validation: Path, _: Path, __: str) -> Iterator[Work]:
    model = str(validation / "cases/acupuncture_gamma.cea")
    yield Work("import pandas", [sys.executable, "-c", "import pandas"])
    yield Work("ceadsl check", [_CEADSL, "check", model], "import pandas", 2)
    yield Work("ceadsl --help", [_CEADSL, "--help"], "import pandas", 0.5)


def patients(_: Path, scratch: Path, __: str) -> Iterator[Work]:
    small, large = (write_trial(scratch, size, 0) for size in (1_000, 100_000))
    for name, backend in (("Stan", "stan"), ("JAGS", "jags")):
        yield Work(f"1,000 patients, {name}", _run(small, backend))
        yield Work(f"100,000 patients, {name}", _run(large, backend), f"1,000 patients, {name}", 2)


def ordinary(validation: Path, scratch: Path, __: str) -> Iterator[Work]:
    unit, simplest = "acupuncture", validation / "cases/acupuncture_gamma.cea"
    yield Work(unit, _run(simplest))
    yield Work("acupuncture, with the report", _run(simplest, report=True), unit, 2)
    largest = _run(write_trial(scratch, 100_000, 5), report=True)
    yield Work("100,000 patients, 5 covariates, with the report", largest, unit, 40, long=True)
    for name, model, most in (
        ("10,000 patients, 5 covariates", write_trial(scratch, 10_000, 5), 5),
        ("1,000 patients, 5 covariates", write_trial(scratch, 1_000, 5), None),
        ("400 patients, 20 sites", write_sites(scratch), 8),
    ):
        yield Work(name, _run(model), unit, most)
        yield Work(f"{name}, JAGS", _run(model, "jags"), name, 5)


def decision(_: Path, scratch: Path, __: str) -> Iterator[Work]:
    command = [sys.executable, "-m", "benchmarks.speed.decision"]
    yield Work("40,000 draws, 501 thresholds", command, "baseline", 1 / 100)
    command = [_CEADSL, "analyse", str(write_draws(scratch)), "--out", "{out}", "--no-report"]
    yield Work("ceadsl analyse, 40,000 draws", command, "baseline")


def states(validation: Path, scratch: Path, _: str) -> Iterator[Work]:
    unit, chain = "acupuncture, for the states", "10 states, 480 cycles, 10,000 draws"
    yield Work(unit, _run(validation / "cases/acupuncture_gamma.cea"))
    for name in ("markov_hip", "markov_sick_sicker"):
        yield Work(
            name, [*_run(validation / f"practice/cases/{name}.cea"), "--draws", "2500"], unit, 2
        )
    yield Work(chain, _run(write_states(scratch)))
    yield Work("four times the draws", [*_run(write_states(scratch)), "--draws", "10000"], chain, 4)
    yield Work("four times the cycles", _run(write_states(scratch, years=160)), chain, 4)
    yield Work("four times the states and moves", _run(write_states(scratch, 40)), chain, 4)
    yield Work("with the time in one state", _run(write_states(scratch, timed=True)), chain)


def curves(validation: Path, _: Path, __: str) -> Iterator[Work]:
    """The spline's target is 20 seconds."""
    unit, cases = "acupuncture, for the curves", validation / "practice/cases"
    yield Work(unit, _run(validation / "cases/acupuncture_gamma.cea"))
    yield Work("a Weibull curve", _run(cases / "lifetime_weibull.cea"), unit, 2)
    yield Work("a spline, with a registry", _run(cases / "lifetime_registry_spline.cea"))
    if rscript := os.environ.get("FLEXSURV_RSCRIPT"):
        script, data = Path(__file__).with_name("flexsurv_peer.R"), cases.parent / "data"
        yield Work("flexsurv", [rscript, str(script), str(data / "cetuximab.csv")])
    command = [_CEADSL, "compare", str(cases / "lifetime_weibull.cea"), "--families"]
    yield Work("every family", [*command, "--out", "{out}", "--no-report"], "flexsurv", 3)


GROUPS = {
    f.__name__: f
    for f in (peers, second, scenarios, cases, visits, start, patients, ordinary, decision, states)
} | {"curves": curves}
