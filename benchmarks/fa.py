"""FA fields of operational size, written by the reference library."""

from __future__ import annotations

import logging
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.harness import Case
from fixtures import reference

AROME = reference.Lambert(1536, 1440, 1300.0, 2.0, 46.7)
ARPEGE = reference.Gauss(639, 640)
FIELD = "S001TEMPERATURE"
NGRIB = {"unpacked": 0, "legacy": 2, "spectral": 2, "simple": 123, "second_order": 143}


def synthetic(grid: reference.Lambert) -> Any:
    """A temperature with the power-law spectrum of a real one, so that it compresses alike."""
    shape = (grid.rows, grid.columns)
    waves = np.hypot(np.fft.rfftfreq(grid.columns), np.fft.fftfreq(grid.rows)[:, None])
    noise = np.fft.rfft2(np.random.default_rng(1).standard_normal(shape))
    field = np.fft.irfft2(noise * (waves + 2 / grid.columns) ** -1.8, shape)
    return 271 + 6 * field / field.std()


def _write(kind: str, path: Path) -> None:
    is_spectral = kind in ("spectral", "global")
    (ARPEGE if kind == "global" else AROME).define(90)
    if kind == "global":
        n = np.concatenate([np.arange(m, 640) for m in range(640)])
        values = np.random.default_rng(1).normal(size=(len(n), 2)) / (1 + n[:, None]) ** 1.5
        values[:640, 1] = 0
    else:
        values = AROME.analyse(synthetic(AROME)) if is_spectral else synthetic(AROME)
    unit = reference.create(path)
    for level in range(1, 21 if kind == "legacy" else 2):
        name = f"S{level:03}TEMPERATURE"
        reference.write(unit, name, values, NGRIB.get(kind, 0), spectral=is_spectral)
    reference.libraries()[0].wfairme(unit, "KEEP")


def prepare(kind: str, data: Path) -> None:
    if (path := data / f"{kind}.fa").exists():
        return
    draft = path.with_suffix(".draft")
    reference.isolated(_write, "simple" if kind == "ccsds" else kind, draft)
    if kind == "ccsds":
        simple = reference.isolated(reference.read_articles, draft)[FIELD]
        keys = {"packingType": "grid_ccsds"}
        ccsds, _ = reference.isolated(reference.repacked, simple, 220, keys)
        reference.isolated(reference.write_articles, draft, {FIELD: ccsds})
    draft.replace(path)


def our_list(data: Path) -> Callable[[], Any]:
    import estran.fa

    def work() -> list[str]:
        with estran.fa.open(data / "legacy.fa") as file:
            return list(file)

    return work


def _epygram() -> Any:
    logging.disable(logging.WARNING)
    import epygram

    epygram.init_env()
    return epygram


def epygram_list(data: Path) -> Callable[[], Any]:
    epygram = _epygram()

    def work() -> list[str]:
        file = epygram.formats.resource(str(data / "legacy.fa"), "r", fmt="FA")
        names = file.listfields()
        file.close()
        return names

    return work


def our_field(kind: str, data: Path) -> Callable[[], Any]:
    import estran.fa

    return partial(estran.fa.open(data / f"{kind}.fa").read, FIELD, "CIE")


def epygram_field(kind: str, data: Path) -> Callable[[], Any]:
    file = _epygram().formats.resource(str(data / f"{kind}.fa"), "r", fmt="FA")

    def work() -> Any:
        field = file.readfield(FIELD)
        if field.spectral:
            field.sp2gp()
        return np.asarray(field.getdata())

    return work


def _words(kind: str, data: Path) -> Any:
    import estran.lfi

    return estran.lfi.open(data / f"{kind}.fa")[FIELD]


def eccodes_field(kind: str, data: Path) -> Callable[[], Any]:
    """ecCodes gets the message in memory, with its bytes already put in order."""
    import eccodes

    message = _words(kind, data)[3:].astype("<i8").tobytes()

    def work() -> Any:
        handle = eccodes.codes_new_from_message(message)
        values = eccodes.codes_get_values(handle)
        eccodes.codes_release(handle)
        return values.reshape(AROME.rows, AROME.columns)

    return work


def numpy_floor(data: Path) -> Callable[[], Any]:
    """The legacy field's codes as doubles: no header is read and no scale applied."""
    start = 5 * 8 + 39
    codes = _words("legacy", data).tobytes()[start : start + 2 * AROME.rows * AROME.columns]
    return partial(np.frombuffer(codes, ">u2").astype, np.float64)


def same_but_for_scale(ours: Any, codes: Any) -> None:
    scaled = ours.min() + codes * np.ptp(ours) / 65535
    np.testing.assert_allclose(ours.ravel(), scaled, rtol=0, atol=2 * np.ptp(ours) / 65535)


def ectrans_field(data: Path) -> Callable[[], Any]:
    """ectrans gets the coefficients in memory, already decoded."""
    import ectrans4py

    import estran.fa

    ectrans4py.init_env(omp_num_threads=2, no_mpi=True)
    return partial(ARPEGE.synthesise, estran.fa.open(data / "global.fa").coefficients(FIELD))


def _case(work: str, kind: str, peer: str, target: float, **options: Any) -> Case:
    theirs = {
        "EPyGrAM": partial(epygram_field, kind),
        "ecCodes": partial(eccodes_field, kind),
        "ectrans4py": ectrans_field,
        "numpy, `>u2` to float64": numpy_floor,
    }[peer]
    return Case(
        work, peer, target, partial(prepare, kind), partial(our_field, kind), theirs, **options
    )


def _prepare_floor(data: Path) -> None:
    prepare("legacy", data)
    prepare("simple", data)


_FLOOR, _FIRST = "numpy, `>u2` to float64", {"first_call": True, "repeats": 3}
CASES = [
    Case(
        "open an FA file and list its 20 fields",
        "EPyGrAM",
        20,
        partial(prepare, "legacy"),
        our_list,
        epygram_list,
        np.testing.assert_array_equal,
        repeats=101,
    ),
    _case("unpacked field", "unpacked", "EPyGrAM", 8),
    _case("legacy 16-bit field", "legacy", "EPyGrAM", 15),
    _case("GRIB2 simple field", "simple", "ecCodes", 3),
    _case(
        "legacy 16-bit field, against the floor", "legacy", _FLOOR, 0.5, agree=same_but_for_scale
    ),
    _case(
        "GRIB2 simple field, against the floor", "simple", _FLOOR, 0.5, agree=same_but_for_scale
    )._replace(prepare=_prepare_floor),
    _case("GRIB2 second-order field", "second_order", "ecCodes", 5),
    _case("GRIB2 CCSDS field", "ccsds", "ecCodes", 6),
    _case("limited-area spectral field to grid", "spectral", "EPyGrAM", 6),
    _case("the first such field in a process", "spectral", "EPyGrAM", 40, **_FIRST),
    _case("global spectral field, T639", "global", "ectrans4py", 1),
    _case("the first global field in a process", "global", "ectrans4py", 1, **_FIRST),
]
