"""One harness for every template, against matrices built without the package."""

import importlib.util
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from itertools import product

import numpy as np
import pennylane as qml
import pytest
from numpy.polynomial.chebyshev import chebval
from scipy import linalg
from scipy.stats import unitary_group

import pl_penalty as pp
from pl_penalty.geometry.index_formulas import ALWAYS, Comparison, Quadric, negated
from pl_penalty.model.matrix_free.edge_table import Edge, EdgeTable
from pl_penalty.numerics.lchs.product_formula import Faces
from pl_penalty.numerics.tensor_train import train_of
from pl_penalty.templates.core.gate_counts import count_gates
from pl_penalty.templates.core.prepare import Prepare
from pl_penalty.templates.core.template import Template, inverse_of
from pl_penalty.templates.encodings.edge_encoder import EdgeEncoder
from pl_penalty.templates.encodings.encoder import EncoderWires
from pl_penalty.templates.lchs.block_table import BlockTable
from pl_penalty.templates.lchs.node_sum import TimesNode
from pl_penalty.templates.lchs.nodes import NodeTable, SpacedNodes
from pl_penalty.templates.lchs.product_formula import ProductFormula
from pl_penalty.templates.loading.factors import RegionFactors
from pl_penalty.templates.loading.train import TrainPreparation, stairs_of
from pl_penalty.templates.walk.operator import Depths, WalkOperator
from tests.support.circuits import counted, templates_in
from tests.support.independent import constraints, normal, projector_matrix, stencil_matrix
from tests.support.interaction import Interaction
from tests.support.matrix_free import table_matrix
from tests.support.slow import quick, slow

ELEMENTARY = {"CNOT", "RX", "RY", "RZ", "GlobalPhase"}


@dataclass
class Specimen:
    """A template, and its matrix between the basis states in `rows` and in `columns`."""

    make: Callable
    num_wires: int
    matrix: np.ndarray
    rows: slice = None
    columns: slice = None


def oracle(size, pins=(), ties=()):
    projector = pp.Projector(size, constraints(pins, ties))
    width = projector.num_wires
    flags = dict.fromkeys(pins, 1)
    for first, second, ratio in ties:
        flags[first] = flags[second] = 2 if ratio == 1 else 3
    targets = [4 * j + (flag ^ flags.get(j, 0)) for j in range(2**width) for flag in range(4)]
    return Specimen(
        lambda wires, spare: pp.BoundaryOracle(projector, wires[:-2], wires[-2:], spare),
        width + 2,
        np.eye(len(targets))[:, targets],
    )


def flagging(template, size, **held):
    """The flag is kept on P for the block encoding, and on I − P for the filter."""
    projector = pp.Projector(size, constraints(**held))
    forbidden = projector_matrix(2**projector.num_wires, **held)
    parts = [forbidden, np.eye(len(forbidden)) - forbidden]
    kept, flipped = parts if template is pp.ProjectorBlockEncoding else parts[::-1]
    return Specimen(
        lambda wires, spare: template(projector, wires[:-1], wires[-1], spare),
        projector.num_wires + 1,
        np.kron(kept, np.eye(2)) + np.kron(flipped, [[0, 1], [1, 0]]),
    )


def sources(vectors, width, clock):
    matrix = np.zeros((2**width, 2**clock, 2**clock), dtype=complex)
    for time in range(2**clock):
        vector = vectors[time] if time < len(vectors) and np.any(vectors[time]) else [1]
        matrix[: len(vector), time, time] = np.divide(vector, linalg.norm(vector))
    return Specimen(
        lambda wires, spare: pp.SourcePreparation(vectors, wires[:width], wires[width:], spare),
        width + clock,
        matrix.reshape(-1, 2**clock),
        columns=slice(2**clock),
    )


def timed_combination(weights, method):
    """One system wire, the time's two wires with three times in use, then the index."""
    blocks = unitary_group.rvs(2, 3 * len(weights), random_state=3).reshape(-1, 3, 2, 2)
    summed = [*np.tensordot(weights, blocks, 1), np.sum(weights) * np.eye(2)]
    matrix = sum(np.kron(each, np.diag(time)) for each, time in zip(summed, np.eye(4), strict=True))
    index = int(np.ceil(np.log2(len(weights))))
    index_is_zero = slice(None, None, 2**index)
    return Specimen(
        lambda w, spare: pp.LCHS(
            weights, blocks, w[:1], w[3:], spare, time_wires=w[1:3], method=method
        ),
        3 + index,
        matrix / np.abs(weights).sum(),
        index_is_zero,
        index_is_zero,
    )


def evolution(size, angle, **held):
    projector = pp.Projector(size, constraints(**held))
    padded = projector_matrix(2**projector.num_wires, **held)
    return Specimen(
        lambda wires, spare: pp.ProjectorEvolution(projector, angle, wires, spare),
        projector.num_wires,
        linalg.expm(-1j * angle * padded),
    )


def combination(weights, width, method):
    blocks = [unitary_group.rvs(2**width, random_state=seed) for seed in range(len(weights))]
    index = int(np.ceil(np.log2(len(weights))))
    index_is_zero = slice(None, None, 2**index)
    return Specimen(
        lambda w, spare: pp.LCHS(weights, blocks, w[:width], w[width:], spare, method=method),
        width + index,
        sum(c * block for c, block in zip(weights, blocks, strict=True)) / np.abs(weights).sum(),
        index_is_zero,
        index_is_zero,
    )


def preparation(amplitudes, width):
    column = np.pad(amplitudes, (0, 2**width - len(amplitudes))) / linalg.norm(amplitudes)
    return Specimen(
        lambda wires, spare: Prepare(np.array(amplitudes), wires),
        width,
        column[:, None],
        columns=slice(1),
    )


def pair_moves(template, size, ties):
    projector = pp.Projector(size, constraints((), ties))
    width, count = projector.num_wires, 2**projector.num_wires
    partner = dict(enumerate(range(count)))
    for first, second, _ in ties:
        partner[first], partner[second] = second, first
    if template is pp.SwapNetwork:
        matrix = np.eye(count)[:, list(partner.values())]
        return Specimen(lambda w, spare: template(projector, w, spare), width, matrix)
    targets = [count * j + (m ^ j ^ partner[j]) for j in range(count) for m in range(count)]
    return Specimen(
        lambda w, spare: template(projector, w[:width], w[width:], spare),
        2 * width,
        np.eye(count**2)[:, targets],
    )


def arithmetic_evolution(form):
    ends = [pp.Dirichlet("x-"), pp.Robin("x+", 2.0, 1.0)]
    projector = pp.heat(pp.Grid(6), 1.0, 0.1, boundary=ends).projector
    work = pp.ProjectorEvolution.num_work_wires(projector, form)
    work_is_zero = slice(None, None, 2**work)
    return Specimen(
        lambda w, spare: pp.ProjectorEvolution(projector, 0.7, w[:3], [*w[3:], *spare], form=form),
        3 + work,
        linalg.expm(-0.7j * np.pad(projector.matrix(), (0, 2))),
        work_is_zero,
        work_is_zero,
    )


def stencil(weights, shape):
    matrix = stencil_matrix(weights, shape) / sum(map(abs, weights.values()))
    width, picks = int(np.log2(len(matrix))), pp.StencilEncoding.num_ancillas(weights, shape)
    picks_are_zero = slice(None, None, 2**picks)
    return Specimen(
        lambda w, spare: pp.StencilEncoding(weights, shape, w[:width], w[width:], spare),
        width + picks,
        matrix,
        picks_are_zero,
        picks_are_zero,
    )


def ham_t(case):
    """One system wire, one for the index and one for the time."""
    hamiltonian = case.hamiltonian()
    ancillas_are_zero = slice(None, None, 2**hamiltonian.num_ancillas)
    return Specimen(
        lambda w, spare: pp.HamT(hamiltonian, 0.3, w[:1], w[1:2], w[2:3], w[3:], spare),
        3 + hamiltonian.num_ancillas,
        case.ham_t(hamiltonian, step=0.3, time_bits=1),
        ancillas_are_zero,
        ancillas_are_zero,
    )


def segment(case):
    hamiltonian, series = case.hamiltonian(), {"order": 2, "time_bits": 1}
    count, duration = pp.DysonSegment.num_ancillas(hamiltonian, **series), 0.4 / hamiltonian.scale
    ancillas_are_zero = slice(None, None, 2**count)
    return Specimen(
        lambda w, spare: pp.DysonSegment(hamiltonian, duration, w[:1], [], w[1:], spare, **series),
        1 + count,
        case.truncated(hamiltonian, duration, **series),
        ancillas_are_zero,
        ancillas_are_zero,
    )


def tilted(wires):
    qml.RY(2 * np.arccos(0.4), wires[0])


def amplified_filter():
    options = {"least_overlap": 0.35, "error": 0.1}
    projector = pp.Projector(2, [pp.Pin(1)])
    return Specimen(
        lambda w, spare: pp.AmplifiedFilter(projector, tilted, w, spare, **options),
        1,
        np.array([[pp.AmplifiedFilter.amplitude(0.4, **options)]]),
        slice(1),
        slice(1),
    )


def inverted(specimen):
    def make(wires, spare):
        with qml.QueuingManager.stop_recording():
            forward = specimen.make(wires, spare)
        return inverse_of(forward)

    return Specimen(
        make, specimen.num_wires, specimen.matrix.conj().T, specimen.rows, specimen.rows
    )


def block_table():
    """One system wire, two for an index with two rows in use, and one for the time."""
    blocks = unitary_group.rvs(2, 4, random_state=4)
    rows = [*blocks, *[np.eye(2)] * 4]
    return Specimen(
        lambda w, spare: BlockTable(blocks.reshape(2, 2, 2, 2), w[:1], w[1:3], w[3:]),
        4,
        sum(np.kron(block, np.diag(j)) for block, j in zip(rows, np.eye(8), strict=True)),
    )


def product_formula():
    """Four nodes with the first pinned, k = ∓0.7, and two kicks."""
    shift, kick = np.roll(np.eye(4), 1, 0), np.diag([-1, 1, 1, 1])
    even = np.kron(np.eye(2), [[1, -1], [-1, 1]])

    def step(angle):
        half = linalg.expm(-0.5j * angle * even)
        return half @ linalg.expm(-1j * angle * shift @ even @ shift.T) @ half

    angles = 1.3 * 0.25 * np.array([-0.7, 0.7])
    blocks = [step(a / 2) @ kick @ step(a) @ kick @ step(a / 2) for a in angles]
    settings = {"faces": Faces((4,), (1.3,), (0.0,)), "nodes": SpacedNodes(2, 0.7), "controls": ()}
    settings |= {"projector": pp.Projector(4, [pp.Pin(0)]), "duration": 0.5, "kicks": 2}
    return Specimen(
        lambda wires, spare: ProductFormula(wires=qml.wires.Wires(wires), **settings),
        3,
        sum(np.kron(block, np.diag(j)) for block, j in zip(blocks, np.eye(2), strict=True)),
    )


def walk_step(matrix, is_controlled=False, form="lookup", **held):
    """Q X Q − P X Q where the coin is |0⟩, from the allowed columns. Pinned rows are left open."""
    encoding, x, forbidden = encoded(matrix, **held)
    width, coin = encoding.projector.num_wires, encoding.num_coin_wires
    extra = int(is_controlled) + pp.WalkStep.num_work_wires(encoding, form)

    def make(w, spare):
        controls, work = w[width + coin :][:is_controlled], w[width + coin + is_controlled :]
        registers = w[:width], w[width : width + coin], [*work, *spare]
        return pp.WalkStep(encoding, *registers, control_wires=controls, form=form)

    free = np.setdiff1d(range(len(matrix)), held.get("pins", []))
    states = free << coin + extra | is_controlled << extra >> 1
    reflected = ((np.eye(len(x)) - 2 * forbidden) @ x)[np.ix_(free, free)]
    return Specimen(make, width + coin + extra, reflected, states, states)


def walk_polynomial(matrix, rows, form="lookup", **held):
    """Only the unknowns that no constraint touches go in and out, so the adjoint works too."""
    encoding, x, forbidden = encoded(matrix, **held)
    width, ancillas = encoding.projector.num_wires, pp.WalkPolynomial.num_ancillas(encoding)
    inputs, work = (len(rows) - 1).bit_length(), pp.WalkPolynomial.num_work_wires(encoding, form)

    def make(w, spare):
        index, own, picks, rest = np.split(
            np.array(w, object), np.cumsum([width, ancillas, inputs])
        )
        registers = list(index), list(own), [*rest, *spare]
        return pp.WalkPolynomial(encoding, rows, *registers, input_wires=list(picks), form=form)

    allowed, free = np.eye(len(x)) - forbidden, np.flatnonzero(abs(forbidden.diagonal()) < 1e-12)
    values, vectors = linalg.eigh(allowed @ x @ allowed)
    blocks = [(vectors * chebval(values, row)) @ vectors.conj().T for row in rows]
    blocks += [0 * x] * (2**inputs - len(rows))
    whole = linalg.block_diag(*(block[np.ix_(free, free)] for block in blocks))
    states = (np.arange(2**inputs)[:, None] | free << ancillas + inputs).ravel() << work
    scaled = whole / pp.WalkPolynomial.scale(rows)
    return Specimen(make, width + ancillas + inputs + work, scaled, states, states)


def encoded(matrix, **held):
    """The encoding, and X and P built without it."""
    encoding = pp.WalkEncoding(matrix, pp.Projector(len(matrix), constraints(**held)))
    x = (matrix - encoding.centre * np.eye(len(matrix))) / encoding.scale
    return encoding, x, projector_matrix(len(matrix), **held)


def edges():
    """A ring of four nodes, whose edges do more than exchange them."""
    encoder = EdgeEncoder(EdgeTable((4,), ((Edge(ALWAYS, ALWAYS, (-2, 1j, -1j, 0.5)),),)))
    coin, rest = encoder.num_coin_wires, encoder.num_coin_wires + encoder.num_work_wires

    def make(w, spare):
        registers = w[:2], [], w[2 : 2 + coin], w[2 + coin :]
        [template] = encoder.gates(EncoderWires(*map(qml.wires.Wires, registers)), {})
        return template

    x = (table_matrix(encoder.table) - encoder.centre * np.eye(4)) / encoder.scale
    return Specimen(make, 2 + rest, x, *[slice(None, None, 2**rest)] * 2)


def depths():
    """The depth of x + 2y on 2 × 2 nodes, which is 3 less that."""
    stated = pp.heat(pp.Grid((2, 2), periodic=True), 1, 1).internal.matrix_free
    encoder = EdgeEncoder(stated.edges, carried=(Quadric((0, 0), (1, 2)),))
    operator = WalkOperator(encoder, stated.projector)
    count = len(operator.opening(*map(qml.wires.Wires, ([0, 1], range(2, 99))))[0].wires)
    rows = np.array([node << 2 | depth for node, depth in enumerate([3, 1, 2, 0])]) << count - 4
    return Specimen(
        lambda w, spare: Depths(wires=qml.wires.Wires(w), operator=operator),
        count,
        np.eye(4),
        rows,
        np.arange(4) << count - 2,
    )


def times_node():
    nodes, ancilla_is_zero = NodeTable(3, 2.0, (-2.0, 0.5, 1.0)), slice(None, None, 2)
    return Specimen(
        lambda w, spare: TimesNode(wires=qml.wires.Wires(w), nodes=nodes, values=()),
        3,
        np.diag([-1, 0.25, 0.5, 0]),
        ancilla_is_zero,
        ancilla_is_zero,
    )


def train():
    vector = np.exp(2j * np.arange(8)) - np.arange(8) % 2
    stairs = stairs_of(train_of([vector[None, :, None]], 1e-12))
    return Specimen(
        lambda w, spare: TrainPreparation(wires=qml.wires.Wires(w), stairs=stairs),
        3,
        vector[:, None] / linalg.norm(vector),
        columns=slice(1),
    )


def region_factors():
    first = Comparison(Quadric.index(0, 1), 0)
    settings = {"widths": (2,), "factors": ((first, -0.3), (negated(first), 1.0))}
    rest = 1 + RegionFactors.num_work_wires(**settings)
    return Specimen(
        lambda w, spare: RegionFactors(wires=qml.wires.Wires(w), **settings),
        2 + rest,
        np.diag([-0.3, 1, 1, 1]),
        *[slice(None, None, 2**rest)] * 2,
    )


RING = np.roll(np.eye(4), 1, 0) + np.roll(np.eye(4), -1, 0)
CHAIN = np.array([[-2, 1 + 1j, 0], [1 - 1j, 0.5, -0.3], [0, -0.3, -1]])
# No two edges have the same offset, so they are coloured.
SCATTERED = np.diag([0.0, -1, 0.4, 0, 0, -2, 0, 1])
SCATTERED[[0, 1, 2], [7, 6, 3]] = SCATTERED[[7, 6, 3], [0, 1, 2]] = 1, -0.5, 2
# One node differs, so its coin is an exception to the others'.
DENTED = np.roll(np.eye(16), 1, 0) + np.roll(np.eye(16), -1, 0) - np.diag(np.arange(16) == 5)
MIXED = {"pins": [0, 1, 9], "ties": [(2, 5, 1.0), (12, 3, -0.4), (6, 10, 0.5 - 2j), (8, 7, 0.0)]}
LINEAR = {"pins": [4], "ties": [(0, 5, -2.0)], "linear": [[1, 2, 3j, 0, 1, 1], [0, 1, -1, 2, 0, 0]]}
SPECIMENS = {
    "oracle, mixed": oracle(13, **MIXED),
    "oracle, all pinned": oracle(2, pins=[0, 1]),
    "oracle, none": oracle(3),
    "evolution, mixed": evolution(13, 0.83, **MIXED),
    "evolution, like pairs": evolution(8, -41.2, ties=[(0, 1, 2), (2, 3, 2), (7, 6, 2)]),
    "evolution, all pinned": evolution(4, 1.9, pins=[0, 1, 2, 3]),
    "evolution, one wire": evolution(1, 0.4, pins=[0]),
    "evolution, linear": evolution(6, 2.3, **LINEAR),
    "block encoding, mixed": flagging(pp.ProjectorBlockEncoding, 13, **MIXED),
    "block encoding, all pinned": flagging(pp.ProjectorBlockEncoding, 2, pins=[0, 1]),
    "filter, linear": flagging(pp.ConstraintFilter, 6, **LINEAR),
    "sources, real": sources([[-1, 0, 0], [0.3, -2, 1], [-0.0, 0, 0]], 2, 2),
    "sources, complex": sources([[-1j, 2], [-0.3, -2 + 1j], [0, 5j]], 1, 2),
    "sources, one": sources([[0.3, -1j, 2]], 2, 0),
    "select, timed": timed_combination([0.3 + 0.1j, -0.7, 0.2j], "select"),
    "select, timed, one term": timed_combination([-2.0], "select"),
    "prepselprep, timed": timed_combination([0.3 + 0.1j, -0.7, 0.2j], "prepselprep"),
    "select": combination([0.3 + 0.1j, -0.7, 0.2j, 0.0, 1.1], 1, "select"),
    "select, real": combination([0.3, -0.7], 2, "select"),
    "select, one term": combination([-2j], 2, "select"),
    "prepselprep": combination([0.3 + 0.1j, -0.7, 0.2j, 0.1, -0.4j, 0.5], 1, "prepselprep"),
    "select, inverted": inverted(combination([0.3 + 0.1j, -0.7, 0.2j], 1, "select")),
    "block table": block_table(),
    "product formula": product_formula(),
    "neighbours": pair_moves(pp.NeighbourOracle, 7, [(0, 5, 1.0), (3, 2, 2j)]),
    "swaps": pair_moves(pp.SwapNetwork, 7, [(0, 5, 1.0), (3, 2, 2j), (1, 4, 1.0)]),
    "evolution, arithmetic": arithmetic_evolution("arithmetic"),
    "evolution, wide": arithmetic_evolution("wide"),
    "stencil": stencil({(0, 0): -2, (1, 0): 0.5j, (0, -1): 1.5}, (2, 4)),
    "HAM-T": ham_t(Interaction(np.array([[-1, 2j], [0.5, -3]]), [1.5, -0.4], 4.0, pins=[1])),
    "segment": segment(Interaction(np.array([[-1, 1], [1, -1]]), [1.5], 4.0, pins=[1])),
    "walk step, uniform": walk_step(RING, pins=[1]),
    "walk step, tied": walk_step(CHAIN, is_controlled=True, ties=[(0, 2, 0.5j)]),
    "walk step, coloured": walk_step(SCATTERED),
    "walk step, exception": walk_step(DENTED),
    "walk step, arithmetic": walk_step(RING, True, "arithmetic", pins=[1]),
    "walk polynomial": walk_polynomial(RING, [[0.2, -0.5, 0.3]], pins=[1]),
    "walk polynomial, arithmetic": walk_polynomial(RING, [[0.2, 0.5]], "arithmetic", pins=[2]),
    "walk polynomials": walk_polynomial(CHAIN, [[0.2, 1j], [1, 0], [-2, 1]], ties=[(0, 2, -3)]),
    "edges": edges(),
    "depths": depths(),
    "times node": times_node(),
    "train": train(),
    "region factors": region_factors(),
    "amplified filter": amplified_filter(),
    "prepare, real": preparation([-0.3, 0.0, 0.8, -0.1, -0.5], 3),
    "prepare, complex": preparation([-0.3j, 0.1 + 0.2j, -0.8], 2),
}
each_specimen = pytest.mark.parametrize("specimen", SPECIMENS.values(), ids=SPECIMENS)


def check_action(specimen, device_name, controlled, adjoint, transform=lambda qnode: qnode):
    """Run a random state through the template, on string wires in a scrambled order."""
    wires = [f"q{(3 * position + 1) % 13}" for position in range(specimen.num_wires)]
    rows, columns = (slice(None) if s is None else s for s in (specimen.rows, specimen.columns))
    matrix = specimen.matrix
    if adjoint:
        matrix, rows, columns = matrix.conj().T, columns, rows
    state = np.zeros((2, 2**specimen.num_wires), dtype=complex)
    state[:, columns] = normal(np.random.default_rng(5), (2, matrix.shape[1]))
    state /= linalg.norm(state)

    @qml.qnode(qml.device(device_name, wires=["control", *wires, "spare"]))
    def circuit():
        qml.StatePrep(state.ravel(), ["control", *wires])
        template = specimen.make(wires, ["spare"])
        template = qml.adjoint(template) if adjoint else template
        if controlled:
            qml.ctrl(template, "control")
        return qml.state()

    output = transform(circuit)().reshape(2, -1, 2)
    np.testing.assert_allclose(output[..., 1], 0, atol=1e-12)
    expected = state[:, columns] @ matrix.T
    np.testing.assert_allclose(output[1, rows, 0], expected[1], atol=1e-10)
    if controlled:
        np.testing.assert_allclose(output[0, :, 0], state[0], atol=1e-10)
    else:
        np.testing.assert_allclose(output[0, rows, 0], expected[0], atol=1e-10)


@each_specimen
@pytest.mark.parametrize("device", ["lightning.qubit", "default.qubit"])
@pytest.mark.parametrize(
    ("controlled", "adjoint"),
    slow(product([False, True], repeat=2), (False, True), (True, False)),
    ids=["plain", "adjoint", "controlled", "controlled adjoint"],
)
def test_action_on_devices(specimen, device, controlled, adjoint, graph, request):
    worst_case = graph and controlled and adjoint and device == "lightning.qubit"
    is_old = qml.version().startswith("0.45")
    if (
        worst_case
        and is_old
        and any(name in request.node.name for name in ("prepselprep", "block table"))
    ):
        reason = "PennyLane 0.45 cannot invert a controlled PrepSelPrep, or a Select in a Select"
        request.applymarker(
            pytest.mark.xfail(reason=reason, raises=qml.exceptions.DeviceError, strict=True)
        )
    check_action(specimen, device, controlled, adjoint)


@each_specimen
@pytest.mark.parametrize("adjoint", quick([False, True], False), ids=["forward", "adjoint"])
def test_action_in_elementary_gates(specimen, adjoint, graph):
    def lowered(qnode):
        return qml.decompose(qnode, gate_set=ELEMENTARY | {"StatePrep"})

    check_action(specimen, "lightning.qubit", False, adjoint, lowered)


@each_specimen
@pytest.mark.filterwarnings("ignore::numpy.exceptions.ComplexWarning:autograd")
def test_pennylane_accepts_it(specimen, graph):
    template = specimen.make(list(range(specimen.num_wires)), ())
    holds_arrays = any(qml.math.ndim(value) for value in template.data)
    # From PennyLane 0.46, checking program capture needs JAX.
    options = {} if importlib.util.find_spec("jax") else {"skip_capture": True}
    qml.ops.functions.assert_valid(template, skip_differentiation=holds_arrays, **options)


@each_specimen
def test_mapped_wires_reach_the_gates(specimen):
    numbers = list(range(specimen.num_wires))
    names = [f"w{number}" for number in reversed(numbers)]
    mapped = specimen.make(numbers, ()).map_wires(dict(zip(numbers, names, strict=True)))
    for gate, expected in zip(
        mapped.decomposition(), specimen.make(names, ()).decomposition(), strict=True
    ):
        qml.assert_equal(gate, expected)


@each_specimen
def test_declared_gates_are_the_decompositions(specimen):
    template = specimen.make(list(range(specimen.num_wires)), ())
    for operation in template, qml.ctrl(template, "control"):
        declared = Counter()
        for (_, kind), count in count_gates([operation]).gates.items():
            declared[kind] += count
        assert declared == counted([operation])


def test_every_template_has_a_specimen():
    def descendants(kind):
        return {each for child in kind.__subclasses__() for each in {child} | descendants(child)}

    covered = templates_in(s.make(list(range(s.num_wires)), ()) for s in SPECIMENS.values())
    assert {kind for kind in descendants(Template) if not kind.__subclasses__()} <= covered
