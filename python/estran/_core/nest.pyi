from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

_Doubles: TypeAlias = NDArray[np.float64]
_Reals: TypeAlias = NDArray[np.floating[Any]]

def nest_walk(
    lon: _Reals,
    lat: _Reals,
    periodic: bool,
    points: _Doubles,
    positions: _Doubles,
    misses: _Doubles,
) -> None: ...
def nest_weights(
    wet: NDArray[np.bool_],
    periodic: bool,
    located: tuple[_Doubles, _Doubles, NDArray[np.bool_]],
    points: NDArray[np.uint32],
    shares: _Doubles,
    dry_corners: NDArray[np.uint8],
) -> int | None: ...
def nest_mix(field: _Reals, points: NDArray[np.uint32], shares: _Doubles, out: _Reals) -> None: ...
def nest_shares(fractions: _Doubles, shares: _Doubles) -> None: ...

_Columns: TypeAlias = tuple[_Reals, _Reals, bool]
_Targets: TypeAlias = tuple[NDArray[np.uint32], _Doubles, _Doubles]

def nest_gather(planes: _Reals, places: NDArray[np.uint32], first: int, out: _Reals) -> None: ...
def nest_bottoms(columns: _Columns, out: _Doubles) -> None: ...
def nest_profiles(
    columns: _Columns, chosen: NDArray[np.uint32], z: _Doubles, out: _Reals
) -> None: ...
def nest_along_layers(
    columns: _Columns, targets: _Targets, out: _Reals, too_deep: NDArray[np.bool_]
) -> None: ...
def nest_by_depth(
    columns: _Columns,
    loans: tuple[NDArray[np.uint32], _Doubles, bool],
    targets: _Targets,
    out: _Reals,
    tally: tuple[NDArray[np.uint32], NDArray[np.float32], NDArray[np.bool_]],
) -> None: ...
def nest_donors(
    bottoms: _Doubles,
    places: _Doubles,
    periodic: bool,
    askers: NDArray[np.uint32],
    depths: _Doubles,
    reach_km: float,
) -> tuple[NDArray[np.uint32], _Doubles]: ...
