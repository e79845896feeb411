"""The paper's algorithm: a linear combination of Hamiltonian simulations (LCHS)."""
