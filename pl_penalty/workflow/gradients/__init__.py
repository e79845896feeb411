"""Solutions that autograd, JAX and Torch can differentiate."""
