"""The table of routes, in the order that ``algorithm="auto"`` tries them."""

import math
from functools import partial

from pl_penalty.templates.lchs.generators import outgrows_matrix
from pl_penalty.workflow.algorithms.advice import advice_for_dyson, advice_for_the_walk
from pl_penalty.workflow.algorithms.lchs.dense import DenseBlocks
from pl_penalty.workflow.algorithms.lchs.dense_timing import least_dense_seconds
from pl_penalty.workflow.algorithms.lchs.design import design_lchs, design_matrix_free_lchs
from pl_penalty.workflow.algorithms.lchs.dyson import DysonBlocks
from pl_penalty.workflow.algorithms.lchs.qsp import QSPBlocks
from pl_penalty.workflow.algorithms.lchs.trotter import TrotterBlocks
from pl_penalty.workflow.algorithms.walk.forecast import outgrows_memory
from pl_penalty.workflow.algorithms.walk.in_time import require_exact_equation, walk_in_time
from pl_penalty.workflow.algorithms.walk.matrix_free import hermitian_edges, matrix_free_walk
from pl_penalty.workflow.algorithms.walk.steady import steady_walk
from pl_penalty.workflow.design.route import Feature, MatrixFreeDesign, Route

_LCHS = frozenset({Feature.BLOCKS, Feature.QUADRATURE})
_ANY_LCHS = _LCHS | {Feature.VARYING_GENERATOR, Feature.FINITE_PENALTY, Feature.INFINITE_PENALTY}
# Up to this many unknowns, QSP blocks keep their arrays, so that the plan can be run.
_MOST_RUN_BY_QSP = 4096

ROUTES = [
    Route(
        title="the paper's method",
        algorithm="lchs",
        blocks="dense",
        scope="Its dense blocks follow a problem through time, by matrices computed classically.",
        takes=_ANY_LCHS,
        design=partial(design_lchs, DenseBlocks),
        forecast=least_dense_seconds,
        preferred_seconds=5.0,
        merit="its dense blocks are cheap here",
    ),
    Route(
        title="the walk",
        algorithm="walk",
        scope="It is one polynomial of a Hermitian matrix, with no penalty and no sum of terms.",
        takes=frozenset({Feature.STEADY, Feature.INFINITE_PENALTY}),
        design=lambda each: (walk_in_time if each.problem.internal.order else steady_walk)(each),
        check=require_exact_equation,
        matrix_free=MatrixFreeDesign(matrix_free_walk, hermitian_edges, outgrows_memory),
        is_projected=True,
        preferred_seconds=math.inf,
        advice=advice_for_the_walk,
    ),
    Route(
        title="LCHS by signal processing",
        algorithm="lchs",
        blocks="qsp",
        scope="It simulates the projected operator, by one polynomial of a constant generator.",
        takes=_LCHS | {Feature.INFINITE_PENALTY},
        design=partial(design_lchs, QSPBlocks),
        matrix_free=MatrixFreeDesign(
            partial(design_matrix_free_lchs, QSPBlocks),
            QSPBlocks.edge_generator,
            partial(outgrows_matrix, most=_MOST_RUN_BY_QSP),
        ),
        is_projected=True,
    ),
    Route(
        title="LCHS by Dyson series",
        algorithm="lchs",
        blocks="dyson",
        takes=_ANY_LCHS | {Feature.BLOCK_ENCODING},
        design=partial(design_lchs, DysonBlocks),
        matrix_free=MatrixFreeDesign(
            partial(design_matrix_free_lchs, DysonBlocks),
            DysonBlocks.edge_generator,
            outgrows_matrix,
        ),
        advice=advice_for_dyson,
    ),
    Route(
        title="the product formula",
        algorithm="lchs",
        blocks="trotter",
        scope="It is for heat problems with constant coefficients and Dirichlet conditions on "
        "whole, equal cells, and it takes its penalty from its step.",
        takes=_LCHS,
        design=partial(design_lchs, TrotterBlocks),
        check=TrotterBlocks.require_suitable,
    ),
]


def algorithm_names() -> list[str]:
    """The values that the `algorithm` option may take."""
    return ["auto", *dict.fromkeys(route.algorithm for route in ROUTES)]


def block_names() -> list[str]:
    """The values that the `blocks` option may take."""
    return sorted(route.blocks for route in ROUTES if route.blocks)
