"""Where the surfaces of regions cut a grid's cells, and the lines between its nodes."""
