"""A last pass for JAGS's block sampler, which only the program that is sampled gets.

Given a sum, it puts a slope in a block with whichever gaps it does not multiply, and so splits each
regression. Given an inner product, it has a block for each regression and one for each visit's
gaps, which needs half the iterations.
"""

from dataclasses import replace

from ceadsl.passes.expression import Call, Data, Expr, Index, Product, Sum, as_expr
from ceadsl.passes.sections import Gap, Listing, Section


def with_inner_products(listing: Listing) -> Listing:
    nodes = (replace(n, sections=tuple(map(_section, n.sections))) for n in listing.nodes)
    return replace(listing, nodes=tuple(nodes))


def _section(section: Section) -> Section:
    if section._node.measure.is_survival or not (section.after_gap or isinstance(section, Gap)):
        return section
    return replace(section, steps=tuple(replace(x, value=_inner(x.value)) for x in section.steps))


def _inner(value: Expr) -> Expr:
    if not isinstance(value, Sum):
        return value
    intercept, *terms = value.terms
    slopes = [x for x in terms if isinstance(x, Product) and not x.divides and _is_column(x.right)]
    if not slopes:
        return value
    coefficients = Call("c", (intercept, *(term.left for term in slopes)))
    columns = Call("c", (as_expr(1), *(term.right for term in slopes)))
    return sum((x for x in terms if x not in slopes), coefficients.call("inprod", columns))


def _is_column(expr: Expr) -> bool:
    """A cluster's effect is not one: it mixes better in a block with the intercept."""
    first = expr.terms[0] if isinstance(expr, Sum) else expr
    return isinstance(first, Index) and isinstance(first.array, Data)
