"""A subset service on loopback, with the faults of the real one."""

import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qs, urlsplit

import numpy as np

from tests.workflows.ocean.oceans import START, linear_ocean

_NAMES = {
    "thetao": "water_temp",
    "so": "salinity",
    "uo": "water_u",
    "vo": "water_v",
    "zos": "surf_el",
}
_FROM_180_WEST = ("expt_19.0", "expt_53.X", "expt_56.3", "expt_57.2", "expt_57.7")


def subset(path, query):
    """The linear ocean, as the experiment would cut it, or None if that is outside its range."""
    west, east, south, north = (
        float(query[edge][0]) for edge in ("west", "east", "south", "north")
    )
    first = -180 if any(name in path for name in _FROM_180_WEST) else 0
    if not first <= west < east <= first + 360:
        return None
    start, end = (np.datetime64(query[key][0].rstrip("Z")) for key in ("time_start", "time_end"))
    hours = (np.arange(start, end + 1, 3 * 3600) - START) // np.timedelta64(1, "h")
    lon = first + np.arange(0, 360, 0.25)
    lat = np.arange(-80, 80, 0.25 if "GLBy" in path else 0.5)
    ocean = linear_ocean(
        hours, lon[(lon >= west) & (lon <= east)], lat[(lat >= south) & (lat <= north)]
    )
    return bytes(ocean.rename(_NAMES)[query["var"]].to_netcdf(engine="scipy"))


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        path, query = urlsplit(self.path).path, parse_qs(urlsplit(self.path).query)
        self.server.asked.append((path, query))
        fault = self.server.faults.pop(0) if self.server.faults else None
        if fault == "hang_up":
            return
        if isinstance(fault, int) or (whole := subset(path, query)) is None:
            self.send_error(fault or 400)
            return
        half = whole[: len(whole) // 2]
        bodies = {"empty": b"", "html": b"\n<html>Busy</html>", "cut": half, "cut_unsized": half}
        body = bodies.get(fault, whole)
        self.send_response(200)
        if fault != "cut_unsized":
            self.send_header("Content-Length", str(len(whole if fault == "cut" else body)))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


@contextmanager
def serving():
    """A server with `url`, the requests that it was `asked`, and the `faults` to come."""
    with HTTPServer(("127.0.0.1", 0), _Handler) as server:
        server.url, server.asked, server.faults = f"http://127.0.0.1:{server.server_port}", [], []
        thread = threading.Thread(target=server.serve_forever, args=(0.01,))
        thread.start()
        try:
            yield server
        finally:
            server.shutdown()
            thread.join()
