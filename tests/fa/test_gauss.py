import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

import estran
from estran.fa.frame import DIMENSIONS, GEOMETRY, HYBRID, STRETCHING, ZONES
from tests.fa.samples import GLOBE


def gauss_frame(truncation, sines, points):
    rows = 2 * len(sines)
    return estran.fa.Frame(
        {
            DIMENSIONS: [truncation, rows, points, 1, 1],
            STRETCHING: [1, 1, 0, 1],
            ZONES: [points] * len(sines) + [truncation] * len(sines),
            GEOMETRY: sines,
            HYBRID: [101325, 0, 0, 0, 1],
        }
    )


def exact_legendre(m, n, numerator, denominator):
    """The normalised function at a rational sine, from Rodrigues' formula in whole numbers."""
    total, term = 0, math.perm(2 * n, n + m) * numerator ** (n - m)
    for k in range((n - m) // 2 + 1):
        total += term
        power = n - m - 2 * k
        term *= -(n - k) * power * (power - 1) * denominator**2
        term //= (k + 1) * (2 * n - 2 * k) * (2 * n - 2 * k - 1) * numerator**2
    square = (2 * n + 1) * math.factorial(n - m) * (denominator**2 - numerator**2) ** m * total**2
    divisor = math.factorial(n + m) * (2**n * math.factorial(n) * denominator**n) ** 2
    return math.sqrt(square / divisor) * (1 if total > 0 else -1)


@pytest.mark.parametrize(
    ("m", "n"), [(0, 1798), (701, 1750), (1500, 1798), (1798, 1798), (960, 2600)]
)
def test_the_recurrence_holds_at_the_operational_truncation_and_beyond(tmp_path, m, n):
    """At 951/1024 and m = 960 the recurrence starts from 1e-413, and ends near 1."""
    top, numerators = max(n, 1798), [1023, 1000, 951, 930, 500, 3]
    reals = np.zeros((top + 1) * (top + 2))
    reals[m * (2 * top + 3 - m) + 2 * (n - m)] = 1
    frame = gauss_frame(top, np.divide(numerators, 1024), 4)
    with estran.fa.create(tmp_path / "f", frame=frame, base_time="2024-01-01") as writer:
        writer.write("SPECONE", reals, "none", spectral=True)
    rows = estran.fa.open(tmp_path / "f").read("SPECONE").reshape(-1, 4)
    northern = [(2 if m else 1) * exact_legendre(m, n, k, 1024) for k in numerators]
    assert_allclose(rows[:6, 0], northern, rtol=0, atol=1e-10)
    assert_allclose(rows[:5:-1, 0], np.multiply(northern, (-1) ** (n - m)), rtol=0, atol=1e-10)


def test_the_pole_and_the_stretching():
    """The first row circles the moved pole, and the equator is drawn towards it."""
    with estran.fa.open(GLOBE) as file:
        lon, lat = np.radians(file.lonlat())
        sines = file.frame.articles[GEOMETRY][:12]
    pole = math.radians(46.5)
    distance = np.arccos(
        np.sin(lat) * math.sin(pole) + np.cos(lat) * math.cos(pole) * np.cos(lon - 0.04)
    )
    assert_allclose(distance[:20], 2 * math.atan(math.tan(math.acos(sines[0]) / 2) / 2.2))
