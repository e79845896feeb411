"""Where the surfaces of regions cut a grid's cells, and the lines between its nodes.

This serves ``surfaces="cut"``. The alternative is a staircase, in which each cell lies wholly on
its node's side of a surface.
"""
