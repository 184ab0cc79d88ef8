"""The recursion under one Gaussian correlation, with conditional probabilities made only as they are needed.

Each is Phi(point - node). Points near the same anchor share its Taylor series, so a block of nodes stays in the
processor's first cache, and the moments that show it to be safe take a sum over anchors in place of one over names.
"""

import numpy as np

from tranchelet._arrays import Floats, Ints
from tranchelet._compiled.jit import inlined, kernel
from tranchelet._compiled.lanes import WIDTH, Lanes, aligned, all_less, load, save, splat, where_less
from tranchelet.loss._recursion_kernel import add_block, add_mean, limits_for, workspace
from tranchelet.models._gaussian_kernel import REACH, SPACING, TERMS, expand, sum_series

_SERIES = TERMS * WIDTH
_BITS = np.array([[float(k >> bit & 1) for k in range(TERMS)] for bit in range(3)])  # a lane for each term


@inlined
def _powers(offset: float) -> Lanes:
    result, power = splat(1.0), splat(offset)
    for bit in range(3):
        result, power = result * where_less(splat(0.5), load(_BITS, WIDTH * bit), power, splat(1.0)), power * power
    return result


@inlined
def _moment(series: Floats, powers: Floats, date: int, which: int, first: int, last: int) -> Lanes:
    even, odd = splat(0.0), splat(0.0)
    for anchor in range(first, last + 1):
        own = splat(0.0)
        for k in range(TERMS):
            own = own + splat(powers[date, anchor, which, k]) * load(series, _SERIES * anchor + WIDTH * k)
        even, odd = odd, even + own
    return even + odd


@kernel
def distribution(
    points: Floats,
    nodes: Floats,
    weights: Floats,
    mix: Floats,
    steps: Ints,
    counts: Ints,
    size: int,
    least: float,
    moments: Floats,
    unlikely: float,
    rises: bool,
) -> Floats:
    """As the recursion's, for points by (date, level, name). The total `rises` if no name's falls as the node does."""
    dates, levels, names = points.shape
    # Beyond these a name is certain to survive, or to default, at every node.
    lowest, highest = nodes[0] - REACH - SPACING, nodes[-1] + REACH + SPACING
    places, offsets = np.empty((dates, levels * names), np.int64), np.empty((dates, levels * names))
    slots = np.zeros(int((highest - lowest) / SPACING) + 2, np.int64)
    flat = points.reshape(dates, levels * names)
    for date in range(dates):
        for row in range(levels * names):
            point = min(max(flat[date, row], lowest), highest) - lowest
            place = places[date, row] = int(point * (1 / SPACING) + 0.5)
            offsets[date, row], slots[place] = point - place * SPACING, 1
    anchors, used = np.empty(len(slots)), 0
    for place in range(len(slots)):
        anchors[used], slots[place], used = lowest + place * SPACING, used, used + slots[place]
    powers, spans = aligned(dates * used * 2 * TERMS).reshape(dates, used, 2, TERMS), np.empty((dates, 2), np.int64)
    powers[:] = 0.0
    for date in range(dates):
        first, last = used, 0
        for row in range(levels * names):
            slot = places[date, row] = slots[places[date, row]]
            first, last = min(first, slot), max(last, slot)
        spans[date, 0], spans[date, 1] = first, last
        for level in range(levels):
            for name in range(moments.shape[1]):
                own, at = _powers(offsets[date, level * names + name]), date * used + places[date, level * names + name]
                for which in range(2):
                    to = WIDTH * (2 * at + which)
                    save(powers, to, load(powers, to) + own * splat(moments[level, name, which]))
    mass, base, chances, alike = workspace(levels, steps, size)
    series, conditional = aligned(_SERIES * used), aligned(levels * names * WIDTH).reshape(1, levels, names, WIDTH)
    result, limits = np.zeros((dates, size)), limits_for(weights, unlikely)
    may_be_safe, is_past = np.full(dates, moments.size > 0), np.full(dates, False)
    for block in range(len(nodes) - WIDTH, -1, -WIDTH):  # from the safest states down
        for slot in range(used):
            expand(series, _SERIES * slot, splat(anchors[slot]) - load(nodes, block))
        for date in range(dates):
            if is_past[date]:
                continue
            first, last = spans[date, 0], spans[date, 1]
            if may_be_safe[date] and all_less(_moment(series, powers, date, 1, first, last), load(limits, block)):
                add_mean(result, date, load(weights, block), _moment(series, powers, date, 0, first, last))
                continue
            may_be_safe[date] = False
            for row in range(levels * names):
                save(
                    conditional, WIDTH * row, sum_series(series, _SERIES * places[date, row], splat(offsets[date, row]))
                )
            save(mass, base, load(weights, block))
            left = add_block(result, date, conditional, 0, 0, mix, steps, counts, least, mass, base, chances, alike)
            is_past[date] = rises and not left and nodes[block + WIDTH - 1] < 0  # lower nodes are less likely too
        if is_past.all():
            break
    return result
