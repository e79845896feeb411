"""The walk: one polynomial of a quantum walk, for a multiple of a Hermitian generator."""
