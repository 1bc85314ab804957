"""The method of docs/nesting-method.md, one node at a time: the yardstick of the tuned code."""

import math
from itertools import pairwise

import numpy as np


def stencil(wet, x, y, periodic=False, inside=True):
    """`{(i, j): weight}` of one position."""
    rows, columns = wet.shape
    i, j = math.floor(x), math.floor(y)
    if inside:
        i, j = min(i, columns - (1 if periodic else 2)), min(j, rows - 2)

    def is_wet(i, j):
        return 0 <= j < rows and (periodic or 0 <= i < columns) and wet[j, i % columns]

    p, q = x - i, y - j
    plain = {(0, 0): (1 - p) * (1 - q), (1, 0): p * (1 - q), (0, 1): (1 - p) * q, (1, 1): p * q}
    wet_corners = [(a, b) for a, b in plain if is_wet(i + a, j + b)]
    if inside and wet_corners:
        weights = {((i + a) % columns, j + b): 0.0 for a, b in wet_corners}
        for (a, b), share in plain.items():
            beside = [corner for corner in ((1 - a, b), (a, 1 - b)) if corner in wet_corners]
            donors = [(a, b)] if (a, b) in wet_corners else beside or wet_corners
            for c, d in donors:
                weights[(i + c) % columns, j + d] += share / len(donors)
        return weights
    for ring in range(4 * max(wet.shape)):
        found = [
            ((a - x) ** 2 + (b - y) ** 2, b, a)
            for a in range(i - ring, i + ring + 2)
            for b in range(j - ring, j + ring + 2)
            if (a in (i - ring, i + ring + 1) or b in (j - ring, j + ring + 1)) and is_wet(a, b)
        ]
        if found:
            _, b, a = min(found)
            return {(a % columns, b): 1.0}
    raise AssertionError("no water")


def layer_profile(weights, values, thickness):
    """Depths and values at the interfaces, from `(layer, y, x)` arrays."""
    heights, means = [], []
    for k in range(len(values)):
        massive = {at: w for at, w in weights.items() if k == 0 or thickness[k][at[::-1]] > 0.1}
        if (total := sum(massive.values())) > 0:
            heights.append(sum(w * float(thickness[k, j, i]) for (i, j), w in weights.items()))
            means.append(sum(w * float(values[k, j, i]) for (i, j), w in massive.items()) / total)
    between = [(above + below) / 2 for above, below in pairwise(means)]
    return np.cumsum([0, *heights]), [means[0], *between, means[-1]]


def level_profile(weights, values, levels):
    depths, means = [], []
    for level, field in zip(levels, values, strict=True):
        known = {at: w for at, w in weights.items() if np.isfinite(field[at[::-1]])}
        if (total := sum(known.values())) > 0:
            depths.append(level)
            means.append(sum(w * float(field[j, i]) for (i, j), w in known.items()) / total)
    return depths, means


def on_sigma(profile, depth, sigma):
    depths, values = profile
    column = []
    for level in sigma[::-1]:
        z = (1 - level) / 2 * depth
        column.append(np.interp(z, depths, values) if z <= depths[-1] + 1e-3 else column[-1])
    return column[::-1]
