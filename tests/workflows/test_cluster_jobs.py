"""Points, regridding and GRIB2 export over a series give on a cluster what they give here."""

import pytest
import xarray as xr

from tests.cli.in_process import run
from tests.workflows.extract.test_places import FORECASTS

JOBS = {
    "points.nc": ("points", "--at", "stations.csv"),
    "regular.nc": ("convert", "--lonlat", 0.25),
    "series.grib2": ("convert", "--field", "CLS*,MSLPRESSURE"),
}


@pytest.mark.parametrize("output", JOBS)
def test_the_workers_do_the_job(output, tmp_path, monkeypatch, scheduler, client):
    def tasks():
        return client.run_on_scheduler(lambda dask_scheduler: dask_scheduler.n_tasks)

    monkeypatch.chdir(tmp_path)
    (tmp_path / "stations.csv").write_text("name,lon,lat\na,-72.41,40.43\nb,-71,41\n")
    here, there, before = tmp_path / output, tmp_path / f"shared_{output}", tasks()
    run(*JOBS[output], *FORECASTS, "-o", here)
    run(*JOBS[output], *FORECASTS, "-o", there, "--scheduler", scheduler)
    assert tasks() >= before + 4 * len(FORECASTS)
    if here.suffix == ".nc":
        xr.testing.assert_identical(xr.load_dataset(there), xr.load_dataset(here))
    else:
        assert there.read_bytes() == here.read_bytes()
