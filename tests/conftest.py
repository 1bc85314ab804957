import gc

import pytest

from fixtures import reference
from tests.support import PRIVATE_CLUSTER, isolated, new_process


@pytest.fixture(scope="session")
def scheduler():
    """The address of a cluster of two worker processes. One that is killed is replaced."""
    import dask
    from distributed import LocalCluster

    isolated(int)  # starts the fork server with our imports, before Dask starts it with its own
    settings = {
        "distributed.worker.multiprocessing-method": "forkserver",
        "distributed.comm.timeouts.connect": "3s",  # to a killed worker
        # It idles through most of the tests.
        "distributed.admin.tick.interval": "1s",
        "distributed.admin.system-monitor.interval": "10s",
        "distributed.worker.profile.enabled": False,
    }
    with (
        dask.config.set(settings),
        LocalCluster(
            n_workers=2, threads_per_worker=1, memory_limit=None, **PRIVATE_CLUSTER
        ) as cluster,
    ):
        yield cluster.scheduler_address


@pytest.fixture
def client(scheduler):
    """Dask's default client for one test, once the cluster has both its workers."""
    from distributed import Client

    with Client(scheduler) as client:
        client.wait_for_workers(2, timeout=60)
        yield client


@pytest.fixture(scope="session")
def reference_read():
    """`reference.read`, in one process for all, since the library is slow over its first GRIB."""
    with new_process() as process:
        yield lambda path, sizes: process.submit(reference.read, path, sizes).result()


def pytest_collection_modifyitems(items):
    """Keep the users of the cluster together, so that one process starts it and no other does."""
    items.sort(key=lambda item: "scheduler" not in item.fixturenames)


def pytest_collection_finish():
    """What is imported by now stays, so the garbage collector need not go through it again."""
    gc.freeze()
    gc.set_threshold(20_000)
