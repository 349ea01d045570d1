"""Writes an expression in a language, with the spellings of that language's `syntax.j2`."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ceadsl.passes.expression import (
    Across,
    Call,
    Data,
    Expr,
    Index,
    Local,
    Negation,
    Number,
    Product,
    Span,
    Sum,
    Variable,
    Whole,
    is_negative,
)
from ceadsl.words import plain

# Spelt as they are named, so no copy of `syntax.j2` need have them.
_ALIKE = {
    **{name: f"{name}({{}})" for name in ("step", "sum", "log_sum_exp", "to_vector")},
    **{name: f"{name}({{}}, {{}})" for name in ("inprod", "rep_vector", "rep_array")},
    "equals": "{} == {}",
    **{sign: f"({{}} {sign} {{}})" for sign in ("==", "!=", "<", "<=", ">", ">=")},
    "pow": "pow({}, {})",
    "brackets": "({})",
    "as_real": "(1.0 * ({}))",
}

_E = "2.718281828459045"
# By whether the language has locals: Stan's, then JAGS's.
_OWN = {
    True: {
        **{
            name: f"{name}({{}}, {{}})"
            for name in ("log_gamma_tail", "log_gengamma_tail", "log_gengamma_density")
        },
        "append_row": "append_row({}, {})",
        "to_matrix": "to_matrix({}, {}, {})",
        "expm1": "expm1({})",
        "choose": "({} ? {} : {})",
        "log_normal_tail": "std_normal_lcdf(-{})",
        "weighted": "dot_product({}, {})",
    },
    False: {
        "either": "ifelse({}, {}, {})",
        "choose": "ifelse({}, {}, {})",
        "expm1": "(exp({}) - 1)",
        "expm1_each": f"(pow({_E}, {{}}) - 1)",
        "gamma_cdf": "pgamma({}, {}, 1)",
        "log_normal_tail": "log(pnorm(-{}, 0, 1) + 1.0E-300)",
        "weighted": "({} %*% {})",
    },
}


def literal(number: float) -> str:
    """Stan would read 3000000000 as an integer, and overflow."""
    return plain(number) if abs(number) < 1e9 else np.format_float_scientific(number, trim="-")


@dataclass(frozen=True)
class Printer:
    functions: Mapping[str, str]  # by the names in `model.maths`, with {} for each argument
    elementwise: str  # what goes before * and / between vectors
    has_locals: bool  # else a step in a loop is an element of an array

    def __call__(self, expr: Expr) -> str:
        match expr:
            case Number(value):
                return literal(value)
            case Variable(name) | Data(name):
                return name
            case Local(name, indices, stored):
                return self._indexed(name, indices[-1:] * stored if self.has_locals else indices)
            case Across(Local(name, indices)):
                outer = "".join(f"{self(index)}, " for index in indices[:-1])
                return name if self.has_locals else f"{name}[{outer}]"
            case Whole(array):
                return self(array)
            case Span(first, last):
                return f"{self(first)}:{self(last)}"
            case Index(array, indices):
                return self._indexed(self(array), indices)
            case Negation(operand):
                return f"-{self._bracketed(operand, Sum)}"
            case Sum((first, *rest)):
                return self(first) + "".join(map(self._signed, rest))
            case Product():
                return self._product(expr)
            case Call("c", arguments):
                return f"c({', '.join(map(self, arguments))})"
            case Call(function, arguments):
                own = self.functions.get(function) or _OWN[self.has_locals].get(function)
                text, *pieces = (own or _ALIKE[function]).split("{}")
                return text + "".join(self(x) + p for x, p in zip(arguments, pieces, strict=True))
        raise TypeError(f"no spelling for {type(expr).__name__}")

    def _indexed(self, name: str, indices: tuple[Expr, ...]) -> str:
        return f"{name}[{', '.join(map(self, indices))}]" if indices else name

    def _bracketed(self, expr: Expr, *kinds: type) -> str:
        return f"({self(expr)})" if isinstance(expr, kinds) else self(expr)

    def _signed(self, term: Expr) -> str:
        return f" - {self._bracketed(-term, Sum)}" if is_negative(term) else f" + {self(term)}"

    def _product(self, expr: Product) -> str:
        left, right = expr.left, expr.right
        dot = self.elementwise * (right.is_vector and (left.is_vector or expr.divides))
        # Releases of Stan differ on whether .* binds more tightly than * does.
        first = self._bracketed(left, Sum, *[Product] * bool(dot))
        return f"{first} {dot}{'/' if expr.divides else '*'} {self._bracketed(right, Sum, Product)}"
