import pickle
from contextlib import suppress
from hashlib import sha256

import numpy as np
import pytest

from estran import EstranError, FormatError, InputError, UnsupportedError, nest_ocean
from estran.adcirc import Mesh
from estran.workflows.ocean import Nesting, OceanWeights
from fixtures import make_nest
from tests.hostile import flipped
from tests.support import FIXTURES
from tests.workflows.ocean.oceans import ARCHIVES, MESH, assert_linear, linear_ocean, square_mesh

VERSION_1 = FIXTURES / "nest/version1.weights"


@pytest.fixture
def saved(tmp_path):
    Nesting(linear_ocean(), square_mesh()).weights.save(tmp_path / "weights")
    return tmp_path / "weights"


def test_a_file_of_version_1_always_loads():
    mesh = Mesh(*np.transpose(make_nest.NODES), [9, 9])
    nested = Nesting(make_nest.ocean(), mesh, weights=VERSION_1).to_xarray()
    np.testing.assert_allclose(nested["ssh"], [[0.375 * 1 + 0.125 * 2 + 0.375 * 3 + 0.125 * 4, 4]])


@pytest.mark.parametrize("nodes", ["all", "open_boundary"])
def test_saved_weights_are_used_and_not_made_again(saved, nodes, monkeypatch):
    monkeypatch.delattr("estran.nest.Grid.locate")
    assert_linear(nest_ocean(linear_ocean([48, 72]), square_mesh(), nodes=nodes, weights=saved))


@pytest.mark.parametrize(
    ("ocean", "mesh", "message"),
    [
        (linear_ocean(lon=np.arange(-75.1, -70, 0.25)), square_mesh(), "another grid"),
        (linear_ocean().where(lambda ocean: ocean["lat"] < 41), square_mesh(), "another land mask"),
        (linear_ocean(), Mesh([-72] * 4, [40] * 4, [9] * 4), "another mesh"),
    ],
)
def test_weights_that_do_not_fit_are_refused(saved, ocean, mesh, message):
    with pytest.raises(InputError, match=f"weights: they were made for {message}"):
        Nesting(ocean, mesh, weights=saved)


def test_weights_with_a_file_pickle_as_its_path(tmp_path):
    weights = Nesting(ARCHIVES[0], MESH).weights
    whole = pickle.dumps(weights)
    weights.save(tmp_path / "weights")
    small = pickle.dumps(weights)
    assert len(small) < 500 < len(whole)
    assert pickle.loads(small).to_bytes() == pickle.loads(whole).to_bytes()
    Nesting(linear_ocean(), square_mesh()).weights.save(tmp_path / "weights", overwrite=True)
    with pytest.raises(FormatError, match="other weights"):
        pickle.loads(small)


def test_damage_and_later_versions_are_named(saved):
    whole = saved.read_bytes()
    for data, error, message in (
        (b"", FormatError, "not a file of nesting weights"),
        (pickle.dumps([0] * 500), FormatError, "not a file of nesting weights"),
        (whole[:-9], FormatError, "cut short"),
        (whole[:200] + b"?" + whole[201:], FormatError, "checksum"),
        (whole[:16] + b"\2" + whole[17:], UnsupportedError, "version 2"),
    ):
        saved.write_bytes(data)
        with pytest.raises(error, match=message):
            OceanWeights.load(saved)


def test_forged_weights_give_a_result_or_our_error(saved):
    body, ocean = saved.read_bytes()[:-32], linear_ocean([0])[["so"]]
    numbers = [*range(16, 60), *range(len(body) - 280, len(body))]

    def nest(data):
        saved.write_bytes(data + sha256(data).digest())
        nested = Nesting(ocean, square_mesh(), 2, weights=saved).to_xarray()
        assert np.isfinite(nested["salinity"]).all()

    nest(body)
    for data in flipped(body, 60, within=numbers):
        with suppress(EstranError):
            nest(data)
