"""From a grid onto a mesh: arrays in, arrays out.

`Grid.locate` finds the nodes, `bilinear_weights` weighs the wet points around each, and
`from_layers` or `from_levels` carries columns onto `sigma_levels`. For files and Datasets,
`estran.nest_ocean` does the whole job.
"""

from estran.geometry.grid import Grid, Positions
from estran.nest.horizontal import Weights, bilinear_weights
from estran.nest.sigma import sigma_levels
from estran.nest.vertical import Profiles, depth_mean, from_layers, from_levels

__all__ = [
    "Grid",
    "Positions",
    "Profiles",
    "Weights",
    "bilinear_weights",
    "depth_mean",
    "from_layers",
    "from_levels",
    "sigma_levels",
]
