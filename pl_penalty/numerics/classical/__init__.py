"""The classical reference solution, which a circuit's values are compared with."""
