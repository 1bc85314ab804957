"""Sample pairs for the HYCOM tests, written without estran."""

import io
import shutil
import tarfile

import numpy as np

from tests.support import FIXTURES

OCEAN = FIXTURES / "hycom"
ARCHIVE = OCEAN / "archv.2005_261_00"
VOID = 2.0**100
FORCING_HEADER = ["a title", "", "", "", "i/jdm = 3 2"]
SMALL = np.array([[1.0, 2.0, 3.0], [4.0, np.nan, -6.0]], np.float32)


def copy_pairs(folder, *stems):
    """The stem of the first copy."""
    for stem in stems:
        for ending in "ab":
            shutil.copy(OCEAN / f"{stem}.{ending}", folder)
    return folder / stems[0]


def write_pair(stem, header, records, order=">"):
    """`records` holds the start of each line, and its values."""
    lines, data = list(header), b""
    for start, values in records:
        values = np.asarray(values, np.float32)
        padded = np.zeros(-(-values.size // 4096) * 4096, f"{order}f4")
        padded[: values.size] = np.nan_to_num(values, nan=VOID).ravel()
        data += padded.tobytes()
        lines.append(f"{start} {np.nanmin(values):.7E} {np.nanmax(values):.7E}")
    stem.with_name(f"{stem.name}.a").write_bytes(data)
    stem.with_name(f"{stem.name}.b").write_text("\n".join(lines) + "\n")
    return stem


def archive_header(shape, heading="field       time step  model day", yrflag=3):
    entries = {"iversn": 22, "iexpt": 10, "yrflag": yrflag, "idm": shape[1], "jdm": shape[0]}
    lines = [f"{value:5}    '{key:6}' = x" for key, value in entries.items()]
    return ["one", "two", "", "", *lines, f"{heading}  k  dens        min              max"]


def write_archive(stem, fields, **header):
    """`fields` holds the name, the layer and the values of each record."""
    records = [(f"{n:8} = 1 38247.000 {k} {20 + k if k else 0}", v) for n, k, v in fields]
    return write_pair(stem, archive_header(np.shape(fields[0][2]), **header), records)


def write_grid(folder, lon, lat, angle=0.0):
    header = [f"{lon.shape[1]} 'idm   '", f"{lon.shape[0]} 'jdm   '", "-1 'mapflg'"]
    fields = {"plon": lon, "plat": lat, "pang": np.full(lon.shape, angle)}
    write_pair(
        folder / "regional.grid", header, [(f"{n}: min,max =", v) for n, v in fields.items()]
    )


def pack(path, data, name="archv.a"):
    with tarfile.open(path, "w:gz", compresslevel=1) as archive:
        member = tarfile.TarInfo(name)
        member.size = len(data)
        archive.addfile(member, io.BytesIO(data))
