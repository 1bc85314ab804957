"""Nesting: an ocean model's output onto a coastal mesh, as a Dataset or as a model's files."""

from estran.sampling.nesting import Nesting, nest_ocean
from estran.sampling.weights import OceanWeights
from estran.workflows.ocean.case import write_nesting

__all__ = ["Nesting", "OceanWeights", "nest_ocean", "write_nesting"]
