"""One step of the secant method inside a bracket, for many equations at once."""

from tranchelet._arrays import Floats
from tranchelet._compiled.jit import kernel

TRIAL, ROOT, SLOPE, LOW, HIGH, LAST, LAST_MISS, STRIDE, SEEN_LOW, SEEN_HIGH, IS_DONE = range(11)
_PATIENCE = 8


@kernel
def advance(state: Floats, misses: Floats, turn: int, tolerance: float) -> bool:
    """Take in the misses at the trials, and choose the next. `state` is by (row above, equation)."""
    is_done = True
    for at in range(len(misses)):
        if state[IS_DONE, at]:
            continue
        trial, miss = state[TRIAL, at], misses[at]
        if turn:
            state[SLOPE, at] = (miss - state[LAST_MISS, at]) / (trial - state[LAST, at])
        state[HIGH if miss > 0 else LOW, at], state[SEEN_HIGH if miss > 0 else SEEN_LOW, at] = trial, 1.0
        low, high, slope = state[LOW, at], state[HIGH, at], state[SLOPE, at]
        move = -miss / slope if slope > 0 else high - low + 1
        if miss == 0 or high - low <= min(tolerance, 1e-13):
            state[ROOT, at], state[IS_DONE, at] = trial, 1.0
        elif abs(move) <= tolerance and low <= trial + move <= high and (not turn or _is_near(state, at, tolerance)):
            state[ROOT, at], state[IS_DONE, at] = trial + move, 1.0
        else:
            if state[SEEN_LOW, at] and state[SEEN_HIGH, at]:
                if not low < trial + move < high or (turn > _PATIENCE and turn % 2):
                    move = (low + high) / 2 - trial
            else:  # towards an end, in strides that double, since far trials can be costly
                move = min(abs(move), state[STRIDE, at]) * (-1 if miss > 0 else 1)
                move *= 2 ** max(turn - _PATIENCE, 0)
                state[STRIDE, at] *= 2
            following = min(max(trial + move, low), high)
            state[LAST, at], state[LAST_MISS, at], state[ROOT, at] = trial, miss, following
            state[TRIAL, at], state[IS_DONE, at] = following, following == trial
            is_done &= following == trial
    return is_done


@kernel
def _is_near(state: Floats, at: int, tolerance: float) -> bool:
    """Whether the slope is local: one through a far trial can make a long way look like a short step."""
    return bool((state[TRIAL, at] - state[LAST, at]) ** 2 <= 10 * tolerance)
