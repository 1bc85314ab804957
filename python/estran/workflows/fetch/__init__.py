"""Downloads the HYCOM ocean around a mesh from the netCDF subset service."""

from estran.workflows.fetch.download import Fetched, fetch
from estran.workflows.fetch.requests import EXPERIMENTS, Experiment, Request, plan_requests

__all__ = ["EXPERIMENTS", "Experiment", "Fetched", "Request", "fetch", "plan_requests"]
