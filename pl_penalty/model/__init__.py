"""What a user states: problems, constraints, projectors, grids, regions and stencils."""
