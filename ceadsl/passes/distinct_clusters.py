"""Finds the regressions whose clusters plainly differ, by an analysis of covariance.

Their effects suit hierarchical centring. The others' are better sampled in SDs, as a centred
effect cannot move while the SD is near 0. The choice affects speed only.
"""

import math
from collections import Counter
from collections.abc import Iterator

import numpy as np

from ceadsl.arrays import Floats, Ints, Mask
from ceadsl.model.chain import Model
from ceadsl.model.family import POSITIVE
from ceadsl.model.links import LOG
from ceadsl.model.node import Grouping, Node, Predictor

LARGE = 1e4  # JAGS starts with steps of 1, and a warm-up cannot stretch them much beyond this
_LEAST_F, _LEAST_EVIDENCE = 2, 4  # the second is a log likelihood ratio, against an SD of 0


def suited_to_centring(model: Model) -> Iterator[Predictor]:
    """Each has one set of effects, for every arm, that no other regression shares."""
    found = [(node, each) for node in model.nodes for each in node.predictors if each.clusters]
    uses = Counter(scores for _, each in found for scores, _ in each.clusters)
    for node, predictor in found:
        (scores, _), *others = predictor.clusters
        if others or uses[scores] > 1 or scores.by_arm or scores.grouping.arms or node.strata:
            continue
        intercept = predictor.intercept
        in_one_arm = arm_of_each(model, scores.grouping) is not None
        follows = in_one_arm or (intercept.has_movable_prior and not intercept.one_sided)
        small = max(intercept.scale, *np.abs(intercept.guesses)) <= LARGE
        if follows and small and _differ(model, node, predictor, scores.grouping):
            yield predictor


def arm_of_each(model: Model, grouping: Grouping) -> Ints | None:
    """None if a cluster has patients of two arms."""
    arms = np.zeros(len(grouping.labels), dtype=np.int64)
    arms[grouping.index] = model.arm
    return arms if (arms[grouping.index] == model.arm).all() else None


def _response(node: Node, predictor: Predictor) -> tuple[Mask, Floats]:
    for hurdle in node.hurdles:
        if hurdle.predictor is predictor:
            return node.informative, (node.values[node.informative] == hurdle.value) * 1.0
    y = node.values[node.regular]
    return node.regular, np.log(y) if node.link is LOG and node.family.support is POSITIVE else y


def _differ(model: Model, node: Node, predictor: Predictor, grouping: Grouping) -> bool:
    rows, y = _response(node, predictor)
    if not rows.any() or not np.ptp(y):
        return False
    parents = [p.transform(p.node.known) - p.centres[model.arm] for p, _ in predictor.parents]
    arms = [model.arm == t for t in range(len(model.arms))]
    x = np.nan_to_num([*arms, *(c.values for c in predictor.covariates), *parents])[:, rows]
    table = np.array([y, *x])
    table /= np.abs(table).max(axis=1, keepdims=True) + 1e-300
    _, cluster, sizes = np.unique(grouping.index[rows], return_inverse=True, return_counts=True)
    within = table - np.array([(np.bincount(cluster, row) / sizes)[cluster] for row in table])
    (without, rank), (error, rank_within) = _fitted(table), _fitted(within)
    between_df, error_df = len(sizes) + rank_within - rank, len(y) - len(sizes) - rank_within
    if min(between_df, error_df) < 2 or error <= 0:
        return False
    f = (without - error) / between_df / (error / error_df)
    return f > _LEAST_F and (f - 1 - math.log(f)) * between_df / 2 > _LEAST_EVIDENCE


def _fitted(table: Floats) -> tuple[float, int]:
    """The residual sum of squares of the first row on the others, and their rank."""
    axes, sizes, _ = np.linalg.svd(table[1:].T, full_matrices=False)
    axes = axes[:, sizes > 1e-8]
    return float(np.square(table[0] - axes @ (table[0] @ axes)).sum()), axes.shape[1]
