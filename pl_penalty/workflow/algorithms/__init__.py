"""The algorithms. Only this folder may import an algorithm's own numerics and templates."""
