"""Grids, and what lies on them: fields, regions, sets of nodes and stencils."""
