"""A problem on a grid as formulas in a node's indices, which do not grow with the grid."""
