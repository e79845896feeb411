"""Finite volumes: cells, faces and the matrices that are assembled from them."""
