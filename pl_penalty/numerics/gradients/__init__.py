"""Gradients by the adjoint method, from a function that solves problems."""
