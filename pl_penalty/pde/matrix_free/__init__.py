"""The finite volumes of `pde.volumes`, without arrays, for grids of any size."""
