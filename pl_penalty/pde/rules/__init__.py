"""The finite volumes of `pde.volumes`, stated as rules for grids that are too large for arrays."""
