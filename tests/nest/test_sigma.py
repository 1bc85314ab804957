import numpy as np
import pytest

from estran import InputError, LimitError
from estran.nest import sigma_levels
from tests.support import CORPUS, load_json, needs_corpus


@needs_corpus
def test_the_levels_that_adcirc_prints():
    expected = load_json(CORPUS / "adcirc/sigma_levels.json")
    names = ("z0b", "z0s", "s0_m", "s_star_m", "p", "amplitude_m")
    for case in expected["cases"]:
        keywords = {name.removesuffix("_m"): case[name] for name in names if name in case}
        keywords |= {"igc": case["igc"], "depth": case["mean_depth_m"]}
        if case["strictly_increasing"]:
            sigma, allowed = sigma_levels(case["nfen"], **keywords), expected["tolerance"]
            np.testing.assert_allclose(sigma, case["sigma"], rtol=0, atol=allowed[str(case["igc"])])
        else:
            with pytest.raises(InputError, match="do not rise"):
                sigma_levels(case["nfen"], **keywords)


@pytest.mark.parametrize(
    ("igc", "keywords", "expected"),
    [
        (1, {}, [-1, -0.5, 0, 0.5, 1]),
        (2, {"depth": [10, 20], "z0b": 1}, [-1, -13 / 15, -9 / 15, -1 / 15, 1]),
        (3, {"depth": 15, "s0": 1, "s_star": 1e15}, [-1, -13 / 15, -9 / 15, -1 / 15, 1]),
        (4, {"depth": 24, "z0b": 1, "z0s": 3}, [-1, -5 / 6, 0, 0.75, 1]),
        (5, {"p": 0.5}, [-1, -0.875, -0.5, 0.125, 1]),
        (6, {"depth": 20, "amplitude": 1}, [-1, -0.6, 0, 0.6, 1]),
    ],
)
def test_worked_levels(igc, keywords, expected):
    np.testing.assert_allclose(sigma_levels(5, igc, **keywords), expected, atol=1e-12)


@pytest.mark.parametrize(
    ("levels", "keywords", "message"),
    [
        (1, {}, "2 or more"),
        (2.5, {}, "whole number"),
        (5, {"igc": 7}, "0 to 6"),
        (5, {"igc": 0}, "the list"),
        ([0, 0.5, 1], {"igc": 0}, "from -1"),
        ([-1, 0.5, 0.5, 1], {"igc": 0}, "level 3"),
        ([-1, np.nan, 1], {"igc": 0}, "level 2"),
        (5, {"igc": 2}, "needs depth"),
        (5, {"igc": 2, "depth": -3}, "mean depth"),
        (5, {"igc": 3, "depth": 10, "s_star": 0}, "do not rise"),
        (5, {"igc": 5, "p": 0}, "p must"),
        (11, {"igc": 6, "depth": 10, "amplitude": 3}, "do not rise"),
    ],
)
def test_refusals(levels, keywords, message):
    with pytest.raises(InputError, match=message):
        sigma_levels(levels, **keywords)


def test_the_number_of_levels_is_limited():
    with pytest.raises(LimitError):
        sigma_levels(10**12)
