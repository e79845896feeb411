"""The walk: one polynomial of a quantum walk, for a generator that is Hermitian at heart."""
