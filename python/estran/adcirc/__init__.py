"""ADCIRC's meshes, logs and forcing files."""

from estran.adcirc.fort14 import MeshFile, open_mesh, read_mesh
from estran.adcirc.mesh import Boundary, Mesh

__all__ = ["Boundary", "Mesh", "MeshFile", "open_mesh", "read_mesh"]
