import os
import pickle
import signal

from distributed import Client, LocalCluster

from estran.workflows.ocean import Nesting, write_nesting
from tests.workflows.ocean.oceans import ARCHIVES, MESH, linear_ocean, square_mesh


def test_a_step_pickles_small():
    nesting = Nesting(ARCHIVES, MESH)
    assert len(pickle.dumps((nesting.boundary(), nesting.first_snapshot))) < 12_000


def test_the_result_is_the_serial_one_though_a_worker_is_killed(tmp_path):
    ocean = linear_ocean(range(0, 60, 3))
    for record in range(20):
        ocean.isel(time=[record]).to_netcdf(tmp_path / f"{record}.nc")
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1"}
    with LocalCluster(**options, dashboard_address=None) as cluster, Client(cluster) as client:
        victims = list(client.run(os.getpid).values())[:1]

        def kill_one_midway(done, total):
            if done == total // 2:
                os.kill(victims.pop(), signal.SIGKILL)

        nesting = Nesting(
            tmp_path, square_mesh(), interval="2h", scheduler=cluster.scheduler_address
        )
        write_nesting(nesting, tmp_path / "cluster", progress=kill_one_midway)
        assert not victims
        assert client.run_on_scheduler(lambda dask_scheduler: dask_scheduler.n_tasks) >= 20
    report = write_nesting(Nesting(tmp_path, square_mesh(), interval="2h"), tmp_path / "serial")
    for name in report["files"]:
        assert (tmp_path / "cluster" / name).read_bytes() == (
            tmp_path / "serial" / name
        ).read_bytes()
