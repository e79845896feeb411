"""Block encodings of a generator: shifts for a stencil, and a dilation for any matrix."""
