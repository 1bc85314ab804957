"""`estran fetch`."""

from pathlib import Path
from typing import Annotated

import typer

from estran._io.options import warn_no_effect
from estran.cli.options import Crs, Json, Overwrite
from estran.cli.terminal import print_json, progress_bar, say
from estran.errors import InputError

_FOLDER, _RETRIES, _WAIT = Path("hycom"), 5, 1.0


def fetch(
    mesh: Annotated[
        Path,
        typer.Option(metavar="FILE", help="The mesh: fort.14, .2dm, hgrid.gr3 or CASE_grd.dat."),
    ],
    start: Annotated[
        str, typer.Option(metavar="DATE", help="The first day, UTC, as in 2019-03-07.")
    ],
    end: Annotated[str, typer.Option(metavar="DATE", help="The last day, UTC.")],
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="DIR", help="The folder to download into.")
    ] = _FOLDER,
    margin: Annotated[
        float, typer.Option(metavar="DEGREES", help="How far around the mesh.")
    ] = 0.5,
    server: Annotated[
        str | None, typer.Option(metavar="URL", help="Another subset service than hycom.org's.")
    ] = None,
    retries: Annotated[
        int, typer.Option(min=0, max=1000, metavar="N", help="More tries after a failure.")
    ] = _RETRIES,
    wait: Annotated[
        float, typer.Option(min=0, metavar="SECONDS", help="Before the first retry; then doubled.")
    ] = _WAIT,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Print the addresses and download nothing.")
    ] = False,
    crs: Crs = None,
    overwrite: Overwrite = False,
    as_json: Json = False,
) -> None:
    """Download the HYCOM ocean around a mesh, for nest.

    It asks hycom.org for whole days, 3-hourly. Run again, it resumes where it stopped.

    \b
    Example:
      estran fetch --mesh fort.14 --start 2019-03-07 --end 2019-03-10 -o hycom
    """
    from estran.sources.mesh import any_mesh
    from estran.workflows import fetch as fetching
    from estran.workflows.fetch.requests import SERVER

    service = SERVER if server is None else server
    nodes = any_mesh(mesh, crs=crs)
    requests = fetching.plan_requests(nodes, start, end, margin=margin, server=service)
    if dry_run:
        idle = {"output": output != _FOLDER, "retries": retries != _RETRIES, "wait": wait != _WAIT}
        warn_no_effect("in a dry run", **idle, overwrite=overwrite)
    if dry_run and as_json:
        print_json([request._asdict() for request in requests])
    elif dry_run:
        for url in (url for request in requests for url in request.urls):
            say(url)
    else:
        with progress_bar("Fetching") as progress:
            fetched = fetching.fetch(
                requests, output, retries=retries, wait=wait, overwrite=overwrite, progress=progress
            )
        if as_json:
            print_json(fetched._asdict())
        else:
            say(f"{len(fetched.downloaded)} downloaded, {len(fetched.kept)} already in {output}")
        if fetched.missing:
            first, count = fetched.missing[0].name, len(fetched.missing)
            cause = (
                f"the server left {count} of the {len(requests)} files incomplete or missing, from "
                f"{first} on. The same command asks again. To nest across gaps give --interval 3h, "
                "and for one of over 48 h also --max-gap"
            )
            raise InputError(cause, file=output)
