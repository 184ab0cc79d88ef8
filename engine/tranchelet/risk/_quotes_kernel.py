"""The bootstrap's triangular systems, one for each name."""

import numpy as np

from tranchelet._arrays import Flags, Floats, Ints
from tranchelet._compiled.jit import kernel


@kernel
def owners(quoted: Flags) -> Ints:
    """By (name, piece), the pillar whose hazard it takes: that of the name's next quote, or of its last."""
    result = np.zeros(quoted.shape, np.int64)
    for name in range(len(quoted)):
        settled = 0
        for pillar in range(quoted.shape[1]):
            if quoted[name, pillar]:
                result[name, settled:], settled = pillar, pillar + 1
    return result


@kernel
def jacobian(losses: Floats, coupons: Floats, protection: Floats, annuity: Floats, owner: Ints) -> Floats:
    """By (name, contract, pillar), from the legs' slopes by (name, contract, piece)."""
    result = np.zeros(protection.shape)
    for name, contract, piece in np.ndindex(protection.shape):
        slope = (
            losses[name] * protection[name, contract, piece] - coupons[name, contract] * annuity[name, contract, piece]
        )
        result[name, contract, owner[name, piece]] += slope
    return result


@kernel
def holdings(hazards: Floats, slopes: Floats, owner: Ints, quoted: Flags) -> Floats:
    """A contract depends on no hazard beyond its maturity, so the longest is settled first."""
    (names, pillars), result = hazards.shape, np.zeros(hazards.shape)
    for name in range(names):
        for piece in range(pillars):
            result[name, owner[name, piece]] += hazards[name, piece]
        for pillar in range(pillars - 1, -1, -1):
            slope = slopes[name, pillar, pillar]
            result[name, pillar] = held = result[name, pillar] / slope if quoted[name, pillar] and slope else 0.0
            for earlier in range(pillar):
                result[name, earlier] -= held * slopes[name, pillar, earlier]
    return result
