"""Nesting: an ocean model's output onto a coastal mesh. docs/nesting.md is the guide."""

from estran.workflows.ocean.case import write_nesting
from estran.workflows.ocean.nesting import Nesting, nest_ocean
from estran.workflows.ocean.weights import OceanWeights

__all__ = ["Nesting", "OceanWeights", "nest_ocean", "write_nesting"]
