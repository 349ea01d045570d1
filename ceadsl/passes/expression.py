"""Expressions of generated code as trees, built with Python's own arithmetic."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, fields, replace
from typing import Any, TypeVar

from ceadsl.arrays import Floats, Ints

# An int is a Stan int and a float a real. An array keeps its shape, even at length 0 or 1.
Value = int | float | Floats | Ints
_T = TypeVar("_T")


@dataclass(frozen=True, eq=False)
class Part:
    """Anything that a template receives. A field whose name starts with `_` is not for it."""


@dataclass(frozen=True, eq=False)
class Expr(Part):
    __array_ufunc__ = None  # a numpy number on the left defers to this class

    @property
    def is_vector(self) -> bool:
        return False

    def call(self, function: str, *more: "Expr | float") -> "Expr":
        """`function` is one of `model.maths`."""
        if function == "log" and isinstance(self, Call) and self.function == "exp":
            return self.arguments[0]
        return Call(function, (self, *map(as_expr, more)))

    def at(self, *indices: "Expr | int") -> "Expr":
        return Index(self, tuple(map(as_expr, indices)))

    def __abs__(self) -> "Expr":
        return self.call("square").call("sqrt")

    def __neg__(self) -> "Expr":
        if isinstance(self, Number):
            return Number(-self.value)
        return self.operand if isinstance(self, Negation) else Negation(self)

    def __add__(self, other: "Expr | float") -> "Expr":
        return _sum(self, as_expr(other))

    def __radd__(self, other: float) -> "Expr":
        return _sum(as_expr(other), self)

    def __sub__(self, other: "Expr | float") -> "Expr":
        return _sum(self, -as_expr(other))

    def __rsub__(self, other: float) -> "Expr":
        return _sum(as_expr(other), -self)

    def __mul__(self, other: "Expr | float") -> "Expr":
        return _product(self, as_expr(other), divides=False)

    def __rmul__(self, other: float) -> "Expr":
        return _product(as_expr(other), self, divides=False)

    def __truediv__(self, other: "Expr | float") -> "Expr":
        return _product(self, as_expr(other), divides=True)

    def __rtruediv__(self, other: float) -> "Expr":
        return _product(as_expr(other), self, divides=True)


@dataclass(frozen=True, eq=False)
class Number(Expr):
    value: float


@dataclass(frozen=True, eq=False)
class Variable(Expr):
    """A parameter, something defined from the parameters, or a loop's index."""

    name: str


@dataclass(frozen=True, eq=False)
class Data(Expr):
    name: str
    _value: Value
    note: str
    sizes: tuple[Expr, ...] = ()
    _stem: str = ""  # if it has a value for each patient: its name for some of them, less theirs

    @property
    def whole(self) -> bool:
        """Whether its values are integers."""
        value = self._value
        return isinstance(value, int) if isinstance(value, int | float) else value.dtype.kind == "i"


@dataclass(frozen=True, eq=False)
class Local(Expr):
    """A step of a formula, at the current turn of each of the loops around it."""

    name: str
    indices: tuple[Expr, ...] = ()
    stored: bool = False  # whether its values are wanted once the innermost loop has ended


@dataclass(frozen=True, eq=False)
class Across(Expr):
    """A stored local's values at every turn of its innermost loop."""

    local: Local


@dataclass(frozen=True, eq=False)
class Whole(Expr):
    """An array in a vectorised statement, where it stands for each of its elements in turn."""

    array: Expr

    @property
    def is_vector(self) -> bool:
        return True


@dataclass(frozen=True, eq=False)
class Span(Expr):
    """The indices from `first` to `last`."""

    first: Expr
    last: Expr

    @property
    def is_vector(self) -> bool:
        return True


@dataclass(frozen=True, eq=False)
class Index(Expr):
    array: Expr
    indices: tuple[Expr, ...]

    @property
    def is_vector(self) -> bool:
        return any(index.is_vector for index in self.indices)


@dataclass(frozen=True, eq=False)
class Negation(Expr):
    operand: Expr

    @property
    def is_vector(self) -> bool:
        return self.operand.is_vector


@dataclass(frozen=True, eq=False)
class Sum(Expr):
    terms: tuple[Expr, ...]

    @property
    def is_vector(self) -> bool:
        return any(term.is_vector for term in self.terms)


@dataclass(frozen=True, eq=False)
class Product(Expr):
    left: Expr
    right: Expr
    divides: bool

    @property
    def is_vector(self) -> bool:
        return self.left.is_vector or self.right.is_vector


@dataclass(frozen=True, eq=False)
class Call(Expr):
    function: str
    arguments: tuple[Expr, ...]

    @property
    def is_vector(self) -> bool:
        return any(argument.is_vector for argument in self.arguments)


def as_expr(value: Expr | float) -> Expr:
    return value if isinstance(value, Expr) else Number(float(value))


def is_negative(expr: Expr) -> bool:
    return isinstance(expr, Negation) or (isinstance(expr, Number) and expr.value < 0)


def is_atom(expr: Expr) -> bool:
    return not isinstance(expr, Negation | Sum | Product | Call)


def _is(expr: Expr, value: float) -> bool:
    return isinstance(expr, Number) and expr.value == value


def _sum(left: Expr, right: Expr) -> Expr:
    if _is(left, 0) or _is(right, 0):
        return right if _is(left, 0) else left
    if isinstance(left, Number) and isinstance(right, Number):
        return Number(left.value + right.value)
    return Sum(tuple(t for x in (left, right) for t in (x.terms if isinstance(x, Sum) else (x,))))


def _product(left: Expr, right: Expr, divides: bool) -> Expr:
    if is_negative(left) or is_negative(right):
        return -(
            _product(-left, right, divides)
            if is_negative(left)
            else _product(left, -right, divides)
        )
    if isinstance(left, Number) and isinstance(right, Number):  # Stan's 1 / 2 is 0
        return Number(left.value / right.value if divides else left.value * right.value)
    if _is(right, 1) or _is(left, 0):
        return left
    if not divides and (_is(left, 1) or _is(right, 0)):
        return right
    return Product(left, right, divides)


def rewrite(thing: _T, rule: Callable[[Any], Any]) -> _T:
    """A copy in which whatever `rule` does not answer with None is replaced by its answer."""
    found: Any = rule(thing)
    if found is None and isinstance(thing, tuple):
        found = tuple(rewrite(item, rule) for item in thing)
    elif found is None and isinstance(thing, Part):
        found = replace(thing, **{n: rewrite(getattr(thing, n), rule) for n in _public(thing)})
    return thing if found is None else found


def walk(thing: object) -> Iterator[Part]:
    """Every part in it, each after the parts that it holds."""
    if isinstance(thing, tuple | list):
        for item in thing:
            yield from walk(item)
    elif isinstance(thing, Part):
        for name in _public(thing):
            yield from walk(getattr(thing, name))
        yield thing


def _public(part: Part) -> list[str]:
    return [field.name for field in fields(part) if not field.name.startswith("_")]
