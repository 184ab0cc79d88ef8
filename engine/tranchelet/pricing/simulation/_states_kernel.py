"""Default times of names that are independent given a state."""

import numpy as np

from tranchelet._arrays import Floats, Ints
from tranchelet._compiled.jit import kernel


@kernel
def default_times(uniforms: Floats, states: Ints, reach: Floats, chances: Floats, grid: Floats, times: Floats) -> None:
    """Fill `times`. `chances[state, band, name]` rise from zero to `reach`, linearly between the times of `grid`."""
    paths, bands, names = times.shape
    found = np.empty(names, np.int64)
    for path in range(paths):
        state = states[path]
        for band in range(bands):
            count = 0
            for name in range(names):
                times[path, band, name], found[count] = np.inf, name
                count += uniforms[path, name] < reach[state, band, name]
            for hit in range(count):
                name, at = found[hit], -1
                uniform = uniforms[path, name]
                for k in range(len(grid)):
                    at += chances[state, band, name, k] <= uniform
                low, high = chances[state, band, name, at], chances[state, band, name, at + 1]
                time = grid[at + 1] - (grid[at + 1] - grid[at]) * (high - uniform) / (high - low) * (1 - 1e-9)
                times[path, band, name] = time
