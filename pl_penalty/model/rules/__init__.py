"""A problem on a grid as rules on a node's indices, whose length does not grow with the grid."""
