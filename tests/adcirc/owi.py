"""Reads NWS 12 files by ADCIRC's columns, to check what estran writes."""

from datetime import datetime

import numpy as np
import xarray as xr


def read_owi(folder):
    (wind, axes), (pressure, same) = (_records(folder / name) for name in ("fort.222", "fort.221"))
    np.testing.assert_equal(axes, same)
    fields = {"u10": wind[:, 0], "v10": wind[:, 1], "msl": pressure[:, 0]}
    return xr.Dataset({name: (list(axes), values) for name, values in fields.items()}, axes)


def _records(path):
    times, records = [], []
    for line in path.read_text().splitlines()[1:]:
        if line.startswith("iLat"):
            rows, columns = int(line[5:9]), int(line[15:19])
            lon = float(line[57:65]) + float(line[22:28]) * np.arange(columns)
            lat = float(line[43:51]) + float(line[31:37]) * np.arange(rows)
            times.append(datetime.strptime(line[68:80], "%Y%m%d%H%M"))
            records.append([])
        else:
            records[-1] += [float(line[start : start + 10]) for start in range(0, len(line), 10)]
    return np.reshape(records, (len(times), -1, rows, columns)), {
        "time": times,
        "lat": lat,
        "lon": lon,
    }
