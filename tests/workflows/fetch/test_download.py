import numpy as np
import pytest

from estran import InputError, nest_ocean
from estran.adcirc import Mesh
from estran.workflows.fetch import fetch, plan_requests
from tests.workflows.fetch.server import serving
from tests.workflows.ocean.oceans import assert_linear, square_mesh

pytestmark = pytest.mark.filterwarnings("ignore:.*(trying again|changes at)")


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with serving() as server:
        yield server


def three_days(server, **options):
    return plan_requests(square_mesh(), "2020-03-01", "2020-03-03", server=server.url, **options)


@pytest.mark.parametrize("day", ["2006-01-01", "2017-02-01", "2018-12-04", "2024-09-04"])
def test_what_is_fetched_across_two_experiments_nests_as_one_series(server, tmp_path, day):
    end = np.datetime64(day) + 1
    fetch(plan_requests(square_mesh(), day, end, margin=1, server=server.url), tmp_path)
    nested = nest_ocean(tmp_path, square_mesh(), sigma=2, start=day, end=end)
    assert nested.sizes["time"] == 9
    assert_linear(nested)


def test_a_box_across_the_seam_is_joined(server, tmp_path):
    mesh = Mesh([-1.1, -0.1, 1.3], [50, 51, 52], [9, 9, 9])
    fetch(plan_requests(mesh, "2020-03-01", "2020-03-01", server=server.url), tmp_path)
    assert (len(server.asked), len(list(tmp_path.iterdir()))) == (2, 1)
    assert_linear(nest_ocean(tmp_path, mesh))


def test_every_fault_is_tried_again_after_a_longer_wait(server, tmp_path, monkeypatch):
    waits = []
    monkeypatch.setattr("estran.workflows.fetch.download.time.sleep", waits.append)
    server.faults += [503, "empty", "html", "cut", "cut_unsized", "hang_up", 403]
    assert len(fetch(three_days(server), tmp_path, retries=7, wait=0.5).downloaded) == 3
    assert waits == [0.5, 1, 2, 4, 8, 16, 32]
    assert server.asked[0][0] == "/thredds/ncss/grid/GLBy0.08/expt_93.0"
    assert_linear(nest_ocean(tmp_path, square_mesh(), sigma=2))


def test_it_leaves_only_whole_files_and_resumes(server, tmp_path):
    requests = three_days(server)
    server.faults += [None, "cut", "html"]
    with pytest.raises(InputError, match=r"20200302T00.*a web page, in 2 tries"):
        fetch(requests, tmp_path, retries=1, wait=0)
    assert [path.name for path in tmp_path.iterdir()] == [requests[0].file_name]
    server.asked.clear()
    fetched = fetch(requests, tmp_path)
    assert (len(fetched.kept), len(fetched.downloaded), len(server.asked)) == (1, 2, 2)
    fetched.kept[0].write_bytes(fetched.kept[0].read_bytes()[:5000])
    assert fetch(requests, tmp_path).downloaded == fetched.kept


def test_a_day_that_the_server_lacks_is_passed_over(server, tmp_path):
    server.faults += [None, 400]
    fetched = fetch(three_days(server), tmp_path)
    assert (len(fetched.downloaded), len(fetched.missing), len(server.asked)) == (2, 1, 3)


def test_the_files_of_another_box_are_not_taken_for_these(server, tmp_path):
    fetch(three_days(server)[:1], tmp_path)
    with pytest.raises(InputError, match="another mesh or margin"):
        fetch(three_days(server, margin=2), tmp_path)
