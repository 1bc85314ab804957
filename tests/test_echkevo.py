import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import estran
from tests.fa.samples import ECHKEVO, variant, with_words

HEADER = "REDOCU0000000000"


def test_named_series():
    dataset = xr.open_dataset(ECHKEVO)
    steps = np.arange(0, 61, 2)
    assert_allclose(dataset.temperature_004, np.c_[277 + steps / 30, 279 - steps / 60])
    assert_allclose(dataset.log_surface_pressure_rms_change, 2e-5)
    assert str(dataset.time.values[-1]) == "2024-01-09T13:00:00"
    assert (dataset.i.values.tolist(), dataset.j.values.tolist()) == ([5, 30], [7, 11])
    assert_allclose(np.radians(dataset.lon), estran.echkevo.open(ECHKEVO).geometry["lon_rad"])


def test_the_producer_is_detected(tmp_path):
    little = estran.echkevo.open(ECHKEVO)
    with variant(ECHKEVO, tmp_path) as writer:
        writer.write(HEADER, np.array(little.header + [-1] * 13, ">i4").tobytes())
    big = estran.echkevo.open(writer.name)
    assert (little.producer, big.producer) == ("little-endian", "big-endian")
    assert big.header == [120, 2, 2, 4, 1, 0, 0, 20, 21, 5, 7, 30, 11]
    assert big.values.shape == (31, 2, 2)


def test_a_header_that_fits_neither_way(tmp_path):
    with pytest.raises(estran.FormatError, match="neither byte order"):
        estran.echkevo.open(with_words(ECHKEVO, tmp_path, HEADER, {1: 7}))
