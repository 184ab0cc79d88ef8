"""Conditional default probabilities of the Student t copula, on states that pair a scale w with a factor z."""

import numpy as np

from tranchelet._arrays import Floats
from tranchelet._compiled.jit import kernel
from tranchelet._compiled.lanes import WIDTH, load, save, splat
from tranchelet.models._gaussian_kernel import _bell, _normal


@kernel
def conditional(thresholds: Floats, steepness: Floats, w: Floats, z: Floats) -> Floats:
    """Phi(x) by (row, state), where x = threshold * w - steepness * z. Rows run over the names again and again."""
    result = np.empty((len(thresholds), len(w)))
    for row in range(len(thresholds)):
        threshold, slope = splat(thresholds[row]), splat(steepness[row % len(steepness)])
        for block in range(0, len(w), WIDTH):
            save(result, row * len(w) + block, _normal(threshold * load(w, block) - slope * load(z, block)))
    return result


@kernel
def slopes(thresholds: Floats, steepness: Floats, heights: Floats, w: Floats, z: Floats) -> Floats:
    """height * w * exp(-x^2 / 2), likewise."""
    result = np.empty((len(thresholds), len(w)))
    for row in range(len(thresholds)):
        threshold, slope = splat(thresholds[row]), splat(steepness[row % len(steepness)])
        for block in range(0, len(w), WIDTH):
            x = threshold * load(w, block) - slope * load(z, block)
            save(result, row * len(w) + block, splat(heights[row]) * load(w, block) * _bell(x * x))
    return result
