"""Each option of each command, in each mode, changes the result or is named as having no effect."""

import re
import shutil
from importlib import import_module
from inspect import signature
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from tests.cli.in_process import run
from tests.support import FIXTURES

OCEAN = "ocean.nc"
WEATHER = "fa/forecast+0000.fa fa/forecast+0001.fa fa/forecast+0002.fa"

# Those joined by "+" are first tried together, which is enough if all of them are named.
VALUES = {
    "nest": """method=hycomextract reach=1 levels=4 igc=5 sigma=levels.txt h0=30 detide plot
        z0b=0.5+z0s=0.5+s0=3+s_star=3+p=0.5+amplitude=1 start=2005-09-18T12:00 end=2005-09-19
        interval=12h temperature=in-situ boundary_only no_hotstart crs=EPSG:32618 select=member=1
        fort35+fort15=new+time_step=4+dry_depth=0.2 vgrid=schism/lsc2.in save_weights=out/w
        bctides=schism/bctides.in+segments=2+nudge=20+nudge_time=2d+match_transport+viscosity=0.1
        diffusivity=0.1""",
    "forcing": """crs=EPSG:32618 fort15=adcirc/fort.15 grid=hycom/regional.grid.a step=0.5
        fields=CLSVENT.MERIDIEN,CLSVENT.ZONAL,MSLPRESSURE select=member=1 pressure=1000
        start=2024-01-09T13:00 end=2024-01-09T13:00 interval=2h""",
    "convert": """field=CLSTEMPERATURE level=2 box=-72.5,-72,40.3,40.5 compression=0 bits=9
        lonlat=0.5 pressures=85000 heights=100 depths=5 deaccumulate grid=hycom/regional.grid.a
        names=a,b zone=C group=a round""",
    "plot": """level=1 time=0 select=member=1 arrows cmap=gray vmin=-1 vmax=1 quality=good
        grid=hycom/regional.grid.a""",
    "points": """field=CLSTEMPERATURE method=nearest surface=sea pressures=85000 heights=100
        depths=5 deaccumulate grid=hycom/regional.grid.a""",
    "section": "field=S_TEMPERATURE count=7 time=1 grid=hycom/regional.grid.a",
    "spectrum": "zone=C",
}

# These say what to read and write, or permit something, and act only where that is needed.
PERMISSIONS = {"output", "format", "overwrite", "json", "as_json", "allow_outside", "max_gap"}
PERMISSIONS |= {"scheduler", "weights", "stack", "mesh", "at", "start", "end", "grid"}

MODES = [
    *(f"nest {OCEAN} --mesh adcirc/fort.14 --format {f}" for f in ("adcirc", "netcdf")),
    f"nest {OCEAN} --mesh adcirc/fort.14 --format hycomextract --method hycomextract",
    f"nest {OCEAN} --mesh schism/hgrid.gr3 --format schism",
    f"nest {OCEAN} --mesh fvcom/shelf_grd.dat --format fvcom",
    *(f"forcing {WEATHER} --mesh adcirc/fort.14 --format {f}" for f in ("owi", "netcdf", "gfdl")),
    f"forcing {WEATHER} --mesh schism/hgrid.gr3 --format sflux",
    f"forcing {WEATHER} --mesh fvcom/shelf_grd.dat --format fvcom",
    f"forcing {WEATHER} --format nrl",
    f"forcing {WEATHER} --format hycom --grid hycom/regional.grid.b --allow-outside",
    *(f"convert fa/forecast+0001.fa --format {f}" for f in ("netcdf", "grib2")),
    "convert hycom/wind.D --format zarr",
    "convert hycom/regional.depth.a --format hycom --grid hycom/regional.grid.a",
    "convert coamps/innovations.txt --format csv",
    "plot coamps/innovations.txt",
    "plot fa/echkevo.fa",
    f"points {WEATHER} --at stations.csv",
    f"section {WEATHER} --from -72.6 40.3 --to -72.2 40.5",
    "spectrum fa/forecast+0001.fa CLSTEMPERATURE",
]
OUTPUTS = {"nest": "out", "forcing": "out", "convert": "out/x", "plot": "out/x.png"}


def write_ocean(path):
    """Three days, with a floor that is shallower than the meshes' in the north."""
    days = np.datetime64("2005-09-18", "s") + 86400 * np.arange(3)
    axes = {"time": days, "depth": [0, 20, 400], "lat": np.r_[39:42:0.5], "lon": np.r_[-74:-70:0.5]}
    ocean = xr.Dataset(coords=axes)
    ocean["depth"].attrs = {"units": "m", "positive": "down"}
    noise = np.random.default_rng(0).random((3, 3, 6, 8))
    noise[:, 2, 3:] = np.nan
    for name, base in (("water_temp", 15), ("salinity", 33), ("water_u", 0), ("water_v", 0)):
        ocean[name] = list(axes), base + noise
    ocean.assign(surf_el=ocean.water_u.isel(depth=0, drop=True)).to_netcdf(path)


def outcome(arguments):
    """What was written, and what was said."""
    shutil.rmtree("out", ignore_errors=True)
    done = run(*arguments, "-o", OUTPUTS.get(arguments[0], "out/x.csv"), status=(0, 1, 2))
    files = (path for path in Path("out").rglob("*") if path.is_file())
    written = {str(path): path.read_bytes() for path in files if path.name != "report.json"}
    settings = done.stdout.partition("\nIn ")[2]
    return (written, settings), done.stdout + done.stderr


@pytest.mark.parametrize("mode", MODES, ids=lambda mode: re.sub(f" ({OCEAN}|{WEATHER})", "", mode))
def test_an_option_acts_or_is_named(mode, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(FIXTURES, tmp_path / "fixtures"))
    Path("levels.txt").write_text("-1\n0.5\n1\n")
    Path("stations.csv").write_text("name,lon,lat\na,-72.41,40.43\n")
    write_ocean(OCEAN)
    usual, _ = outcome(arguments := mode.split())
    assert usual[0] and outcome(arguments)[0] == usual

    def silent(choices):
        words = [choice.partition("=") for choice in choices]
        flags = {"--" + name.replace("_", "-"): value for name, _, value in words}
        typed = [w for f, v in flags.items() for w in (f, *(v.split(",") if f == "--box" else [v]))]
        result, said = outcome([*arguments, *filter(None, typed)])
        if all(re.search(rf"{f.replace('--no-', '--')}\b[^.]* no effect", said) for f in flags):
            return []
        if choices[1:]:
            return [flag for choice in choices for flag in silent([choice])]
        return [flag for flag in flags if result == usual and flag not in arguments]

    assert [f for group in VALUES[arguments[0]].split() for f in silent(group.split("+"))] == []


@pytest.mark.parametrize("command", VALUES)
def test_every_option_is_tried(command):
    function = getattr(import_module(f"estran.cli.{command}"), command)
    options = {p.name for p in signature(function).parameters.values() if p.default is not p.empty}
    choices = re.split(r"[\s+]+", VALUES[command])
    tried = {choice.partition("=")[0].removeprefix("no_") for choice in choices}
    assert options - tried - PERMISSIONS <= {"field", "second"}


def test_a_default_that_is_typed_is_named_too(tmp_path):
    options = "--format", "netcdf", "--z0b", 0.01, "--time-step", 1, "-o", tmp_path
    done = run(
        "nest",
        FIXTURES / "hycom/archv.2005_261_00.a",
        "--mesh",
        FIXTURES / "adcirc/fort.14",
        *options,
    )
    assert "--z0b has no effect under IGC 1" in done.stderr
    assert "--time-step has no effect on the format netcdf" in done.stdout
