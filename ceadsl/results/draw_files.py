"""draws.nc, in the layout ArviZ reads, with draws.csv and parameters.csv."""

import csv
import io
import re
import shutil
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from ceadsl.arrays import Floats
from ceadsl.economics.means import ArmMeans, by_arm
from ceadsl.results.record import Record
from ceadsl.steps import UNCHECKED
from ceadsl.words import spreadsheet_text

DRAWS, DRAWS_CSV, PARAMETERS_CSV = "draws.nc", "draws.csv", "parameters.csv"
_RESERVED = ("chain", "draw", "arm", "mu_c", "mu_e")
_LONGEST_NAME = 240  # bytes; netCDF allows 256
_MOST_KEPT = 50_000_000  # bytes
# A run saves the same draws before its checks and after them, and spells them out only once.
_kept: WeakKeyDictionary[ArmMeans, tuple[object, object, dict[str, bytes]]] = WeakKeyDictionary()


def write_draws(record: Record, folder: Path, like: Path | None = None) -> None:
    """`like` is a folder that holds the same draws of the parameters."""
    parameters, diverging, files = _kept.pop(record.means, (None, None, {}))
    if parameters is record.parameters and diverging is record.diverging:
        for name, content in files.items():
            (folder / name).write_bytes(content)
        return
    paths = [folder / DRAWS, folder / DRAWS_CSV]
    write_netcdf(record, variable_names(record.parameters), paths[0])
    write_csv(record.means, paths[1])
    if record.parameters:
        paths.append(folder / PARAMETERS_CSV)
        if like:
            shutil.copyfile(like / PARAMETERS_CSV, paths[2])
        else:
            write_parameters(record.parameters, paths[2])
    if UNCHECKED in record.warnings and sum(path.stat().st_size for path in paths) <= _MOST_KEPT:
        files = {path.name: path.read_bytes() for path in paths}
        _kept[record.means] = record.parameters, record.diverging, files


def variable_names(parameters: Iterable[str]) -> dict[str, str]:
    """Each parameter's own name, with `_` for whatever netCDF does not allow in one."""
    names: dict[str, str] = {}
    taken = set(_RESERVED)
    for parameter in parameters:
        name = re.sub(r"^\W|/|\s$", "_", _printable(parameter)) or "_"
        name = stem = name.encode()[:_LONGEST_NAME].decode(errors="ignore").rstrip()
        copies = 1
        while name in taken:
            copies += 1
            name = f"{stem}_{copies}"
        taken.add(name)
        names[parameter] = name
    return names


def write_netcdf(record: Record, variables: Mapping[str, str], path: Path) -> None:
    import h5netcdf
    import h5py

    means = record.means
    chains, draws, arms = means.cost.shape
    # HDF5 can crash the process when a disk fills, so it writes to memory.
    buffer = io.BytesIO()
    with h5netcdf.File(buffer, "w") as file:

        def group(name: str) -> Any:
            made = file.create_group(name)
            made.attrs["inference_library"] = "ceadsl"
            made.dimensions = {"chain": chains, "draw": draws}
            made.create_variable("chain", ("chain",), data=np.arange(chains))
            made.create_variable("draw", ("draw",), data=np.arange(draws))
            return made

        posterior = group("posterior")
        posterior.dimensions["arm"] = arms
        names = np.array([_printable(arm) for arm in means.arms], dtype=object)
        posterior.create_variable("arm", ("arm",), dtype=h5py.string_dtype(), data=names)
        posterior.create_variable("mu_c", ("chain", "draw", "arm"), data=means.cost)
        posterior.create_variable("mu_e", ("chain", "draw", "arm"), data=means.effect)
        if record.diverging is not None:
            flags = record.diverging.astype(np.int8)
            made = group("sample_stats").create_variable("diverging", ("chain", "draw"), data=flags)
            made.attrs["dtype"] = "bool"  # netCDF has no such type; this is xarray's convention
    # There may be hundreds of parameters, and h5py alone adds them several times faster.
    with h5py.File(buffer, "r+") as file:
        posterior = file["posterior"]
        scales = posterior["chain"], posterior["draw"]
        for parameter, name in variables.items():
            values = record.parameters[parameter]
            variable = posterior.create_dataset(name, data=values, track_order=True)
            for dimension, scale in zip(variable.dims, scales, strict=True):
                dimension.attach_scale(scale)
            if name != parameter:
                variable.attrs["long_name"] = _printable(parameter)
    path.write_bytes(buffer.getbuffer())


def read_netcdf(path: Path) -> dict[str, Any]:
    """The numeric arrays, as "posterior/mu_c" and so on."""
    import h5py

    with h5py.File(io.BytesIO(path.read_bytes()), "r") as file:
        return {
            f"{group}/{name}": variable[()]
            for group in ("posterior", "sample_stats")
            for name, variable in file.get(group, {}).items()
            if variable.dtype.kind in "fiu"
        }


def write_csv(means: ArmMeans, path: Path) -> None:
    """The effect is the gain: other software takes more to be better."""
    arms = [spreadsheet_text(arm) for arm in means.arms]
    costs, gains = by_arm(means.cost).T.tolist(), (by_arm(means.gain).T + 0.0).tolist()
    with path.open("w", encoding="utf-8", errors="replace", newline="") as file:
        writer = csv.writer(file, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
        file.write("draw,arm,cost,effect\n")
        for draw, (cost, gain) in enumerate(zip(costs, gains, strict=True), start=1):
            writer.writerows(zip([draw] * len(arms), arms, cost, gain, strict=True))


def write_parameters(parameters: Mapping[str, Floats], path: Path) -> None:
    """A column for each, and a row for each draw of draws.csv, to eight significant figures."""
    rows = np.column_stack([draws.ravel() for draws in parameters.values()]).tolist()
    line = ",".join(["%.8g"] * len(parameters)) + "\n"
    with path.open("w", encoding="utf-8", errors="replace", newline="") as file:
        header = csv.writer(file, lineterminator="\n", quoting=csv.QUOTE_ALL)
        header.writerow(map(spreadsheet_text, parameters))
        file.writelines(line % tuple(row) for row in rows)


def _printable(text: str) -> str:
    return re.sub(r"[\x00-\x1f\x7f\ud800-\udfff]", "_", text)
