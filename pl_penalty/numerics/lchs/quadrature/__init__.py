"""Nodes k_j and weights c_j with Σ c_j U(k_j) close to the propagator, and proof of how close."""

from collections.abc import Mapping

from pl_penalty.numerics.lchs.quadrature.fitted import fitted
from pl_penalty.numerics.lchs.quadrature.kernels import an_childs_lin, cauchy, low_somma
from pl_penalty.numerics.lchs.quadrature.rule import Proposer

QUADRATURES: Mapping[str, Proposer] = {
    "fitted": fitted,
    "low-somma": low_somma,
    "an-childs-lin": an_childs_lin,
    "cauchy": cauchy,
}
