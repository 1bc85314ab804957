import os
import pickle
import signal

from estran.workflows.ocean import Nesting, write_nesting
from tests.workflows.ocean.oceans import ARCHIVES, MESH, linear_ocean, square_mesh


def test_a_step_pickles_small():
    nesting = Nesting(ARCHIVES, MESH)
    assert len(pickle.dumps((nesting.boundary(), nesting.first_snapshot))) < 12_000


def tasks_so_far(client):
    return client.run_on_scheduler(lambda dask_scheduler: dask_scheduler.n_tasks)


def test_the_result_is_the_serial_one_though_a_worker_is_killed(tmp_path, scheduler, client):
    ocean = linear_ocean(range(0, 60, 3))
    for record in range(20):
        ocean.isel(time=[record]).to_netcdf(tmp_path / f"{record}.nc")
    victims, before = list(client.run(os.getpid).values())[:1], tasks_so_far(client)

    def kill_one_midway(done, total):
        if done == total // 2:
            os.kill(victims.pop(), signal.SIGKILL)

    nesting = Nesting(tmp_path, square_mesh(), interval="2h", scheduler=scheduler)
    write_nesting(nesting, tmp_path / "cluster", progress=kill_one_midway)
    assert not victims
    assert tasks_so_far(client) - before >= 20
    report = write_nesting(Nesting(tmp_path, square_mesh(), interval="2h"), tmp_path / "serial")
    assert "fort.19" in report["files"]
    for name in report["files"]:
        assert (tmp_path / "cluster" / name).read_bytes() == (
            tmp_path / "serial" / name
        ).read_bytes()
