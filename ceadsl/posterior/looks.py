"""Keeps the work on draws from one look at convergence to the next."""

import hashlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from ceadsl.arrays import Floats
from ceadsl.model.parameters import Values
from ceadsl.posterior.thinning import size

T = TypeVar("T")
_MOST_KNOWN = 500


@dataclass(frozen=True, eq=False)
class Looks:
    """What was worked out at the earlier looks at some chains, which have since grown.

    Draws are taken in blocks of iterations, each with its own random numbers. So the means are
    the same however many looks there were.
    """

    chains: int = 1
    _known: dict[tuple[int, bytes], Any] = field(default_factory=dict)

    def blocks(self, values: Values, draws: int) -> list[Values]:
        """Each has about so many draws, of every chain."""
        index = np.arange(size(values)).reshape(self.chains, -1)
        step = max(draws // self.chains, 1)
        parts = (index[:, k : k + step].ravel() for k in range(0, index.shape[1], step))
        return [{key: x[part] for key, x in values.items()} for part in parts]

    def once(self, place: int, blocks: Sequence[Values], work: Callable[[], T]) -> T:
        named = (name.encode() + x.tobytes() for each in blocks for name, x in each.items())
        key = place, hashlib.sha256(b"".join(named)).digest()
        found: T | None = self._known.get(key)
        if found is None:
            if len(self._known) > _MOST_KNOWN:
                self._known.clear()
            found = self._known[key] = work()
        return found

    def joined(self, parts: Sequence[dict[str, Floats]]) -> dict[str, Floats]:
        """With the chains end to end again."""
        return {
            key: np.concatenate(
                [part[key].reshape(self.chains, -1, *x.shape[1:]) for part in parts], axis=1
            ).reshape(-1, *x.shape[1:])
            for key, x in parts[0].items()
        }
