"""Warnings that the grid does not hold the problem as it was stated."""
