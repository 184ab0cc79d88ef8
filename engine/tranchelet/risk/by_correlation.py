"""A value for each name at a correlation of the name's own, from all their values at a few correlations."""

from collections.abc import Callable

import numpy as np

from tranchelet._arrays import Floats

_SAME = 1e-9


class ByCorrelation:
    """Newton's polynomial in sqrt(1 - correlation), in which values are smooth up to a correlation of 1.

    Each new point is the wanted one that the others cover worst, so at the worst it ends by visiting every name's.
    """

    def __init__(self, values_at: Callable[[float], Floats], start: float, tolerance: float) -> None:
        self._values_at, self._tolerance, self.first = values_at, tolerance, values_at(start)
        self._points, self._terms = [float(np.sqrt(1 - start))], [self.first]

    def __call__(self, correlations: Floats) -> Floats:
        noises, result = np.sqrt(1 - correlations), np.zeros(len(correlations))
        for point, term in zip(self._points[::-1], self._terms[::-1], strict=True):
            result = term + (noises - point) * result
        return result

    def cover(self, correlations: Floats) -> bool:
        """Add points until the last adds less than the tolerance at each of these. Say whether any was needed."""
        noises, before = np.sqrt(1 - correlations), len(self._points)
        while True:
            gaps = np.abs(noises - np.array(self._points)[:, None])
            doubts = np.abs(self._terms[-1]) * gaps[:-1].prod(axis=0) if len(gaps) > 1 else np.inf
            if not (is_open := (gaps.min(axis=0) > _SAME) & (doubts > self._tolerance)).any():
                return len(self._points) > before
            worst = int(np.where(is_open, gaps.prod(axis=0), -1.0).argmax())
            term = self._values_at(float(correlations[worst]))
            for point, known in zip(self._points, self._terms, strict=True):
                term = (term - known) / (noises[worst] - point)
            self._points.append(float(noises[worst]))
            self._terms.append(term)
