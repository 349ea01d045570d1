"""A Stan program rewritten to sample the standard scores of a `Whitening`.

Its parameters become transformed parameters, and every line keeps its number.
"""

import re
from collections.abc import Mapping
from functools import reduce

import numpy as np

from ceadsl.arrays import Floats
from ceadsl.codegen.program import Value, up_to_parameters
from ceadsl.engines.whitening import Whitening

SCORES = "white_scores"
_BANDS = 8
_DECLARATION = re.compile(r"\s*(real|vector)\s*(?:<([^<>;]*)>)?\s*(\[[^][;]*\])?\s*(\w+)\s*;")
_BLOCK = re.compile(r"\bparameters\s*\{([^{}]*)\}\s*$")
_DATA = re.compile(r"(?<!transformed )\bdata\s*\{")


def can_whiten(code: str) -> bool:
    """Whether its parameters are reals and vectors, with limits that are no other parameter's."""
    block = _BLOCK.search(head := up_to_parameters(code))
    if not (block and _DATA.search(head)) or _DECLARATION.sub("", block[1]).strip():
        return False
    declared = _DECLARATION.findall(block[1])
    in_limits = {word for _, options, _, _ in declared for word in re.findall(r"\w+", options)}
    return in_limits.isdisjoint(name for *_, name in declared)


def whitened(code: str, sizes: Mapping[str, int], fit: Whitening) -> tuple[str, dict[str, Value]]:
    """With the data that it adds."""
    block = _BLOCK.search(head := up_to_parameters(code))
    assert block
    data, unknowns = _change(fit)
    order = np.argsort(np.concatenate([fit.main, fit.gaps])) + 1
    values, jacobian, first = [], ["0"], 0
    positive = np.zeros(len(order))
    for kind, options, _, name in _DECLARATION.findall(block[1]):
        if not (size := sizes.get(name, 0)):
            continue
        free = f"white_all[{first + 1}" + f":{first + size}" * (kind == "vector") + "]"
        given = dict(re.findall(r"(\w+)\s*=\s*([^,]+)", options))
        lower, upper = (f"({given[side]})" if side in given else "" for side in ("lower", "upper"))
        if lower and upper:
            value = f"{lower} + ({upper} - {lower}) * inv_logit({free})"
            term = f"{free} - 2 * log1p_exp({free})"
            jacobian.append(f"sum({term})" if kind == "vector" else term)
        elif lower or upper:
            value = f"{lower} + exp({free})" if lower else f"{upper} - exp({free})"
            positive[first : first + size] = 1
        else:
            value = f"({given.get('offset', 0)}) + ({given.get('multiplier', 1)}) * {free}"
        values.append(f"{name} = {value.removeprefix('(0) + ').removeprefix('(1) * ')};")
        first += size
    data |= {"white_centre": fit.centre, "white_order": order, "white_positive": positive}
    declared = " ".join(_declared(*item) for item in data.items())
    unbounded = re.sub(r"<[^<>]*>", lambda bounds: "\n" * bounds[0].count("\n"), block[1])
    middle = (
        f"parameters {{ vector[{first}] {SCORES}; }} transformed parameters {{{unbounded}"
        f"real white_jacobian; {{ {unknowns} "
        f"vector[{first}] white_all = white_centre + white_moved[white_order]; {' '.join(values)} "
        f"white_jacobian = dot_product(white_positive, white_all) + {' + '.join(jacobian)}; }}"
    )
    rest, merged = re.subn(r"^transformed\s+parameters\s*\{", "", code[len(head) :])
    rest = re.sub(r"\bmodel\s*\{", "model { target += white_jacobian;", rest, count=1)
    before = _DATA.sub(f"data {{ {declared}", head[: block.start()], count=1)
    between = head[block.end(1) + 1 :]
    return before + middle + "}" * (not merged) + between + rest, data


def _change(fit: Whitening) -> tuple[dict[str, Value], str]:
    """Data, and the statements that give `white_moved`."""
    size, gaps, has = len(fit.main), len(fit.gaps), fit.slots >= 0
    data, main = _product("white_root", fit.root, SCORES)
    if not gaps:
        return data, f"vector[{size}] white_moved = {main};"
    terms, places = [], size + np.cumsum(has).reshape(has.shape)
    for k in range(has.shape[1]):  # each gap's share of its patient's kth score
        data[f"white_share_{k}"] = fit.blocks[:, :, k][has]
        data[f"white_score_{k}"] = np.repeat(places[:, k], has.sum(axis=1))
        terms.append(f"white_share_{k} .* {SCORES}[white_score_{k}]")
    if fit.lean.size:
        more, lean = _product("white_lean", fit.lean, "white_main")
        data, terms = data | more, [*terms, lean]
    return data, (
        f"vector[{size}] white_main = {main}; "
        f"vector[{size + gaps}] white_moved = append_row(white_main, {' + '.join(terms)});"
    )


def _product(name: str, matrix: Floats, vector: str) -> tuple[dict[str, Value], str]:
    """A few bands of its rows, each without the zeros at its ends."""
    used = matrix != 0
    first, last = used.argmax(axis=1), matrix.shape[1] - used[:, ::-1].argmax(axis=1)
    last = np.where(used.any(axis=1), last, 1)
    order = np.lexsort((last, first))
    data: dict[str, Value] = {f"{name}_place": np.argsort(order) + 1}
    bands = []
    for k, rows in enumerate(np.array_split(order, min(_BANDS, len(order)))):
        start, end = first[rows].min(), last[rows].max()
        data[f"{name}_{k}"] = matrix[rows, start:end]
        bands.append(f"{name}_{k} * {vector}[{start + 1}:{end}]")
    joined = reduce(lambda above, below: f"append_row({above}, {below})", bands)
    return data, f"({joined})[{name}_place]"


def _declared(name: str, value: Value) -> str:
    sizes = ", ".join(map(str, np.shape(value)))
    if np.asarray(value).dtype.kind == "i":
        return f"array[{sizes}] int {name};"
    return f"{'matrix' if np.ndim(value) == 2 else 'vector'}[{sizes}] {name};"
