"""Single-name legs with their derivatives, and the bootstrap that inverts them.

A contract is a run of segments on which the hazard and the forward rate are both constant, so that the ISDA standard
model's integrals have closed forms. Legs are per unit of notional, and protection is per unit of loss.
"""

import math

import numpy as np

from tranchelet._arrays import Floats, Ints
from tranchelet._compiled.jit import inlined, kernel

# Columns of a segment. A default in it is discounted by DISCOUNT at its start, decaying by DECAY over its length, and
# pays ACCRUED years of premium, growing by GROWTH over its length. COUPON is paid on survival to its end.
LENGTH, DISCOUNT, DECAY, ACCRUED, GROWTH, COUPON, PIECE = range(7)
FITS, TOO_LOW, TOO_HIGH = range(3)
_INSTANT = 1e12  # a hazard at which default is immediate, to rounding
_SOLVED, _CLOSE_ENOUGH = 2e-16, 1e-13


@inlined
def _moments(x: float) -> tuple[float, float, float]:
    """The integrals of 1, u and u^2 against exp(-x u) over (0, 1)."""
    decay = math.exp(-x)
    if abs(x) > 0.05:
        zeroth = (1 - decay) / x
        first = (zeroth - decay) / x
        return zeroth, first, (2 * first - decay) / x
    second = 1 / 3 - x * (1 / 4 - x * (1 / 10 - x * (1 / 36 - x * (1 / 168 - x * (1 / 960 - x * (1 / 6480))))))
    first = (x * second + decay) / 2
    return x * first + decay, first, second


@kernel
def _piece(segments: Floats, first: int, last: int, hazard: float) -> tuple[float, float, float, float, float]:
    """Protection, annuity, their slopes in the hazard, and survival, over segments that share it, starting alive."""
    protection = annuity = protection_slope = annuity_slope = elapsed = 0.0
    alive = 1.0
    for s in range(first, last):
        length, accrued, growth = segments[s, LENGTH], segments[s, ACCRUED], segments[s, GROWTH]
        x = hazard * length
        m0, m1, m2 = _moments(x + segments[s, DECAY])
        weight = alive * segments[s, DISCOUNT]
        loss, premium = weight * m0, weight * (accrued * m0 + growth * m1)
        alive *= math.exp(-x)
        coupon = alive * segments[s, COUPON]
        protection += x * loss
        annuity += x * premium + coupon
        protection_slope += (length - x * elapsed) * loss - x * length * weight * m1
        annuity_slope += (length - x * elapsed) * premium - x * length * weight * (accrued * m1 + growth * m2)
        elapsed += length
        annuity_slope -= elapsed * coupon
    return protection, annuity, protection_slope, annuity_slope, alive


@kernel
def legs(segments: Floats, hazards: Floats) -> tuple[Floats, Floats]:
    """For each row of hazards: (protection, dirty annuity), and their slopes in each piece of the curve."""
    names, pieces = hazards.shape
    values, slopes = np.zeros((names, 2)), np.zeros((names, 2, pieces))
    for name in range(names):
        last = len(segments)
        protection = annuity = 0.0
        # Backwards, so that the value beyond a piece is at hand for its slope.
        while last > 0:
            piece, first, length = int(segments[last - 1, PIECE]), last, 0.0
            while first > 0 and segments[first - 1, PIECE] == piece:
                first -= 1
                length += segments[first, LENGTH]
            own, premium, own_slope, premium_slope, alive = _piece(segments, first, last, hazards[name, piece])
            for later in range(piece + 1, pieces):
                slopes[name, 0, later] *= alive
                slopes[name, 1, later] *= alive
            slopes[name, 0, piece] = own_slope - length * alive * protection
            slopes[name, 1, piece] = premium_slope - length * alive * annuity
            protection, annuity, last = own + alive * protection, premium + alive * annuity, first
        values[name, 0], values[name, 1] = protection, annuity
    return values, slopes


@kernel
def _solve(
    segments: Floats, first: int, last: int, known: float, loss: float, coupon: float, guess: float
) -> tuple[float, int]:
    """The hazard at which known + loss * protection - coupon * annuity is zero: Newton's method, kept in a bracket."""
    low, high, hazard = 0.0, math.inf, guess
    for step in range(300):
        protection, annuity, protection_slope, annuity_slope, _ = _piece(segments, first, last, hazard)
        error = known + loss * protection - coupon * annuity
        # A name all but sure to have defaulted by now says nothing more: it keeps the hazard it had.
        if abs(error) <= (_CLOSE_ENOUGH if step == 0 and first > 0 and loss < 1e-6 else 0.0):
            return hazard, FITS
        if (hazard == 0 and error > 0) or (hazard >= _INSTANT and error < 0):
            verdict = TOO_LOW if error > 0 else TOO_HIGH
            return hazard, FITS if abs(error) <= _CLOSE_ENOUGH else verdict
        low, high = (hazard, high) if error < 0 else (low, hazard)
        proposal = hazard - error / (loss * protection_slope - coupon * annuity_slope)
        if abs(proposal - hazard) <= 1e-9 * hazard or high - low <= _SOLVED * low:
            return (proposal if low <= proposal <= high else hazard), FITS
        if not low < proposal < high:
            proposal = 4 * hazard + 0.01 if high == math.inf else (low + high) / 2 if low > 0 or step > 200 else 0.0
        hazard = min(proposal, _INSTANT)
    return hazard, FITS


@kernel
def bootstrap(
    segments: Floats, bounds: Ints, rebates: Floats, coupons: Floats, upfronts: Floats, losses: Floats
) -> tuple[Floats, Ints, Floats]:
    """Hazards that reprice each name's quotes, where contract j ends with piece j of the curve.

    The segments of contract j in piece k are `bounds[j, k]` to `bounds[j, k + 1]`. `coupons` is NaN at a gap;
    `upfronts` and `rebates` are discounted. A name that fails has its (verdict, contract) and the (protection, clean
    annuity) of the nearest quote that fits.
    """
    names, pieces = coupons.shape
    hazards, failures, nearest = np.zeros((names, pieces)), np.zeros((names, 2), np.int64), np.zeros((names, 2))
    for name in range(names):
        solved, loss = 0, losses[name]
        for j in range(pieces):
            coupon = coupons[name, j]
            if math.isnan(coupon):
                continue
            protection, annuity, alive = 0.0, -rebates[j], 1.0
            for k in range(solved):
                own, premium, _, _, survival = _piece(segments, bounds[j, k], bounds[j, k + 1], hazards[name, k])
                protection, annuity, alive = protection + alive * own, annuity + alive * premium, alive * survival
            first, last = bounds[j, solved], bounds[j, j + 1]
            known = loss * protection - coupon * annuity - upfronts[name, j]
            guess = hazards[name, solved - 1] if solved else min(coupon / loss, 1.0)
            hazard, verdict = _solve(segments, first, last, known, alive * loss, alive * coupon, guess)
            if verdict != FITS:
                own, premium, _, _, _ = _piece(segments, first, last, hazard)
                failures[name, 0], failures[name, 1] = verdict, j
                nearest[name, 0], nearest[name, 1] = loss * (protection + alive * own), annuity + alive * premium
                break
            for k in range(solved, pieces):
                hazards[name, k] = hazard
            solved = j + 1
    return hazards, failures, nearest
