"""Equations and boundary conditions, turned into a `Problem`."""
