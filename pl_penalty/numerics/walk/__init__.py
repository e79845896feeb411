"""The mathematics of the walk: its encoding, its polynomials and their angles."""
