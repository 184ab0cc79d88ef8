"""Where integrated intensities pass their thresholds, without drawing the paths that cannot.

Thresholds come as `uniforms` by (path, name). The results are positions on the clock, infinite for survivors.
"""

import math

import numpy as np

from tranchelet._arrays import Floats, Ints
from tranchelet._compiled.jit import inlined, kernel
from tranchelet.models._draws_kernel import Key, branch, normal, normals, uniform


@kernel
def squared_brownian(key: Key, uniforms: Floats, correlation: float, lengths: Floats, steps: Ints) -> Floats:
    """Each name takes only its own number of `steps`."""
    paths, names = uniforms.shape
    positions, shared, roots = np.empty((paths, names)), np.empty(len(lengths)), np.empty(len(lengths))
    apart, together = math.sqrt(1 - correlation), math.sqrt(max(1 + (names - 1) * correlation, 0.0))
    for step in range(len(lengths)):
        roots[step] = math.sqrt(lengths[step])
    # With the names that take most steps first, those that are still going at each step are the first few.
    order, going = np.empty(names, np.int64), np.zeros(len(lengths) + 1, np.int64)
    for step in range(len(lengths) - 1, -1, -1):
        going[step] = going[step + 1]
        for name in range(names):
            if steps[name] == step + 1:
                order[going[step]] = name
                going[step] += 1
    owns, keys, edges = np.empty(names, Key), np.empty(names, Key), np.empty(names, np.int64)
    drawn, values, areas = np.empty(names), np.empty(names), np.zeros((len(lengths) + 1, names))
    for path in range(paths):
        row = branch(key, path)
        for step in range(len(lengths)):
            if correlation >= 0:
                shared[step] = math.sqrt(correlation) * normal(branch(branch(row, names), step))
            else:  # no factor can do this, but taking off some of the names' mean does
                shared[step] = 0.0
                for name in range(names):
                    shared[step] += (together - apart) / names * normal(branch(branch(row, name), step))
        for at in range(names):
            owns[at], values[at] = branch(row, order[at]), 0.0
        for step in range(len(lengths)):
            root, common, length, count = roots[step], shared[step], lengths[step], going[step]
            for at in range(count):
                keys[at] = branch(owns[at], step)
            normals(keys, count, drawn, edges)
            for at in range(count):
                start = values[at]
                values[at] = end = start + root * (common + apart * drawn[at])
                drawn[at] = length * (1 / 3) * (start * (start + end) + end * end + length / 2)
            for at in range(count):
                areas[step + 1, at] = areas[step, at] + drawn[at]
        for at in range(names):
            name = order[at]
            total, positions[path, name] = areas[steps[name], at], np.inf
            # A threshold is above its uniform, which spares most of the logarithms.
            level = -math.log1p(-uniforms[path, name]) if total >= uniforms[path, name] else np.inf
            if total >= level:
                step = 0
                while areas[step + 1, at] < level:
                    step += 1
                positions[path, name] = step + (level - areas[step, at]) / (areas[step + 1, at] - areas[step, at])
    return positions


@inlined
def _gamma(key: Key, shape: float) -> float:
    """Marsaglia and Tsang (2000)."""
    shrink = 1.0
    if shape < 1:
        shrink, shape = math.exp(math.log(uniform(branch(key, 0))) / shape), shape + 1
    centre = shape - 1 / 3
    while True:
        x, chance = normal(branch(key, 1)), uniform(branch(key, 2))
        root = 1 + x / math.sqrt(9 * centre)
        cube, square = root * root * root, x * x
        if root > 0 and (
            chance < 1 - 0.0331 * square * square
            or math.log(chance) < square / 2 + centre * (1 - cube + math.log(cube))
        ):
            return shrink * centre * cube
        key = branch(key, 3)


@kernel
def _walk(key: Key, level: float, degrees: float, moves: Floats, areas: Floats) -> None:
    """Fill `areas` with a square-root process's running sums of each step's two ends.

    `moves` holds each step's size, and its noncentrality for a level of 1. A noncentral chi-square has two more degrees
    for each arrival of a Poisson process; those from the first arrival on are themselves one with two degrees.
    """
    areas[0] = 0.0
    for step in range(len(moves)):
        at = branch(key, step)
        drawn = 2 * _gamma(branch(at, 0), degrees / 2)
        left = moves[step, 1] * level + 2 * math.log(uniform(branch(at, 1)))
        if left > 0:
            along, across = math.sqrt(left) + normal(branch(at, 2)), normal(branch(at, 3))
            drawn += along * along + across * across
        drawn *= moves[step, 0]
        areas[step + 1], level = areas[step] + level + drawn, drawn


@kernel
def square_root(
    key: Key,
    uniforms: Floats,
    shifts: Floats,
    weights: Floats,
    parts: Floats,
    moves: Floats,
    tilted: Floats,
    tilt: float,
    cumulant: float,
) -> Floats:
    """Integrated intensity is `shifts`, by (step, name), plus `weights` times the sum of a common and an own area.

    `parts` holds the start and the degrees of each of the two. The own area A reaches a with a chance of at most
    exp(cumulant - tilt a), so it is drawn only that often, by the `tilted` moves, and then kept with the chance
    exp(-tilt (A - a)). That leaves exactly the law of the paths that default.
    """
    paths, names = uniforms.shape
    last, has_own = len(moves), parts[1, 1] > 0
    positions, common, own = np.empty((paths, names)), np.empty(last + 1), np.empty(last + 1)
    for step in range(last + 1):
        common[step] = own[step] = 0.0
    for path in range(paths):
        row = branch(key, path)
        if parts[0, 1] > 0:
            _walk(branch(row, names), parts[0, 0], parts[0, 1], moves, common)
        for name in range(names):
            cell, weight, positions[path, name] = branch(row, name), weights[name], np.inf
            known = shifts[last, name] + weight * common[last]
            most = (cumulant - math.log(uniform(branch(cell, 0)))) / tilt if has_own else 0.0
            if uniforms[path, name] > known + weight * most:
                continue
            level = -math.log1p(-uniforms[path, name])
            if level > known + weight * most:
                continue
            if has_own:
                is_far = level > known + weight * cumulant / tilt
                _walk(branch(cell, 1), parts[1, 0], parts[1, 1], tilted if is_far else moves, own)
                if level > known + weight * own[last] or (is_far and own[last] > most):
                    continue
            below = 0.0
            for step in range(1, last + 1):
                above = shifts[step, name] + weight * (common[step] + own[step])
                if above >= level and above > below:
                    positions[path, name] = step - (above - level) / (above - below)
                    break
                below = above
    return positions
