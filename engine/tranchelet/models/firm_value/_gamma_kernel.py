"""The variance gamma distribution function, as a normal one integrated over the gamma clock."""

import math

import numpy as np

from tranchelet._arrays import Floats
from tranchelet._compiled.jit import kernel


@kernel
def below(levels: Floats, drifts: Floats, volatilities: Floats, nus: Floats, times: Floats, depth: float) -> Floats:
    """P(m G + s W(G) < level) for levels by (time, name), where G has mean t and variance nu t; then its slopes
    in the level and in m.

    The trapezoid rule runs over the log of the clock. A short clock leaves the return on the side of the level where it
    started, so only the chance of having crossed is integrated, and that vanishes quickly at both ends.
    The error is about exp(-`depth`).
    """
    deviations, spacing = math.sqrt(2 * depth), 4.6 / math.sqrt(depth)
    result = np.empty((3, len(times), len(nus)))
    for row in range(levels.shape[0]):
        for name in range(levels.shape[1]):
            level, nu = levels[row, name], nus[name]
            shape, side = times[row] / nu, 1.0 if level <= 0 else -1.0
            gap, drift = max(abs(level), 1e-100), side * drifts[name] * nu
            deviation = volatilities[name] * math.sqrt(nu)
            reach = deviations * deviation
            quiet = 2 * math.log(2 * gap / (reach + math.sqrt(reach * reach + 4 * abs(drift) * gap)))
            spread = math.sqrt(2 * depth / shape)
            low = max(quiet, math.log(shape) - spread - depth / shape)
            high = math.log(shape + shape * spread + depth)
            step = spacing / math.sqrt(6 + shape + abs(drift) * gap / deviation**2)
            total = on_level = on_drift = 0.0
            scale, root, shrink = math.lgamma(shape), math.exp(high / 2), math.exp(-step / 2)
            for node in range(int(max(high - low, 0.0) / step) + 1):
                clock, slope = root * root, 1 / (deviation * root * math.sqrt(2))
                score, log_weight = (gap + drift * clock) * slope, shape * (high - step * node) - clock - scale
                root *= shrink
                if score < math.sqrt(depth):
                    density = math.exp(log_weight - score * score) * slope
                    total += math.exp(log_weight) * math.erfc(score)
                    on_level, on_drift = on_level + density, on_drift - density * clock
            crossed = min(total * step / 2, 1.0)
            result[0, row, name] = crossed if side > 0 else 1 - crossed
            result[1, row, name] = on_level * step / math.sqrt(math.pi)
            result[2, row, name] = on_drift * nu * step / math.sqrt(math.pi)
    return result
