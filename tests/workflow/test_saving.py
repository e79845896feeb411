"""Solutions in files: whole after a round trip, safe in a failure, and clear when unreadable."""

import json
import math
import stat
from pathlib import Path

import numpy as np
import pytest
from scipy import linalg

import pl_penalty as pp
from tests.support.independent import distance, random_case
from tests.support.rods import rod

VERSION_1 = Path(__file__).parent / "solution-v1.npz"
PLATE = pp.heat(
    pp.Grid((6, 4), [(0, 1.5), (-1, 0)], periodic=(False, True)),
    lambda x, y: x - 2 * y,
    0.02,
    boundary=[pp.Dirichlet("x-", 0.5), pp.Neumann("x+")],
)
RUNS = {
    "plate": (PLATE, {}),
    "projected": (PLATE, {"penalty": math.inf}),
    "penalised": (random_case(3, sizes=(5, 7)).problem, {"penalty": 30}),
    "shots": (rod(), {"shots": np.int64(9000), "seed": 1}),
    "magnitudes": (rod(), {"shots": 9000, "seed": 1, "readout": "magnitudes"}),
    "wave": (pp.wave(pp.Grid(5), np.exp, 0.1, boundary=[pp.Neumann("walls")]), {}),
}


@pytest.fixture(scope="module")
def solution():
    return pp.solve(PLATE, 0.01)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.npz"


def rewritten(path, header=(), **arrays):
    with np.load(VERSION_1) as archive:
        members = dict(archive) | arrays
    members["header"] = json.dumps(json.loads(str(members["header"])) | dict(header))
    np.savez(path, **{name: array for name, array in members.items() if array is not None})
    return path


@pytest.mark.parametrize("name", RUNS)
def test_two_round_trips_lose_nothing(name, path, tmp_path):
    problem, options = RUNS[name]
    fresh = pp.solve(problem, 0.01, **options)
    fresh.save(path)
    pp.load(str(path)).save(str(path))
    loaded = pp.load(path)
    for array in "values", "stderr", "state":
        np.testing.assert_array_equal(getattr(loaded, array), getattr(fresh, array), strict=True)
    for scalar in "success_probability", "leakage", "device", "shots", "readout", "grid":
        assert getattr(loaded, scalar) == getattr(fresh, scalar)
    for figure, value in vars(loaded.plan).items():
        assert value == getattr(fresh.plan, figure)
    assert (str(loaded), loaded._repr_html_()) == (str(fresh), fresh._repr_html_())
    for penalty in math.inf, options.get("penalty", math.inf):
        assert loaded.error(penalty) == fresh.error(penalty)
    if name in ("plate", "shots"):
        fresh.plot(tmp_path / "fresh.png")
        loaded.plot(tmp_path / "loaded.png")
        assert (tmp_path / "fresh.png").read_bytes() == (tmp_path / "loaded.png").read_bytes()


def test_the_version_1_file_opens(tmp_path):
    """It is PLATE, solved at tol=1e-3. Never write it again."""
    loaded = pp.load(VERSION_1)
    assert distance(loaded.values, pp.reference(PLATE)) <= loaded.plan.tol == 1e-3
    assert loaded.error() == pytest.approx(distance(loaded.values, pp.reference(PLATE)), rel=1e-6)
    assert (loaded.grid, loaded.device, loaded.shots) == (PLATE.grid, "lightning.qubit", None)
    assert linalg.norm(loaded.state) == pytest.approx(1)
    assert list(loaded.plan.budget) == ["penalty", "time", "quadrature", "rounding"]
    assert str(loaded).startswith("Solution from lightning.qubit: 6×4 nodes, time 0.02\n  Qubits")
    labels = loaded.plot(tmp_path / "again.png").legends[0].get_texts()
    assert [label.get_text() for label in labels] == ["boundary", "tied"]


@pytest.mark.parametrize("failure", [OSError("No space left"), KeyboardInterrupt()], ids=repr)
def test_a_failed_save_leaves_the_old_file(solution, path, monkeypatch, failure):
    def fail(file, **arrays):
        file.write(b"PK half")
        raise failure

    path.write_bytes(VERSION_1.read_bytes())
    monkeypatch.setattr(np, "savez_compressed", fail)
    with pytest.raises(type(failure)):
        solution.save(path)
    assert path.read_bytes() == VERSION_1.read_bytes()
    assert list(path.parent.iterdir()) == [path]


def test_the_name_a_link_and_the_permissions_are_kept(solution, tmp_path):
    target, link = tmp_path / "résultat 1", tmp_path / "latest"
    target.touch(0o600)
    link.symlink_to(target)
    solution.save(link)
    assert link.is_symlink()
    assert stat.S_IMODE(target.stat().st_mode) == 0o600
    assert pp.load(target).error() == solution.error()


def test_the_values_are_saved_without_a_classical_solution(path, monkeypatch):
    def refuse(*_):
        raise pp.TooLargeError

    fresh = pp.solve(rod())
    monkeypatch.setattr("pl_penalty.workflow.plans.reference", refuse)
    fresh.save(path)
    np.testing.assert_array_equal(pp.load(path).values, fresh.values)
    with pytest.raises(ValueError, match=r"no classical solution.*pp\.reference"):
        pp.load(path).error()


def test_bad_paths(solution, tmp_path):
    with pytest.raises(FileNotFoundError, match="Create it first"):
        solution.save(tmp_path / "missing" / "run.npz")
    with pytest.raises(ValueError, match="is not a file"):
        solution.save(tmp_path)
    with pytest.raises(TypeError, match="path must be a file name"):
        solution.save(3)
    with pytest.raises(FileNotFoundError, match="absent"):
        pp.load(tmp_path / "absent.npz")


def test_a_truncated_file_is_refused(path):
    whole = VERSION_1.read_bytes()
    for length in 0, 1, *range(2, len(whole), 97), len(whole) - 1:
        path.write_bytes(whole[:length])
        with pytest.raises(ValueError, match="truncated or damaged"):
            pp.load(path)


def test_a_flipped_byte_is_refused_or_harmless(path):
    whole, original, refused = VERSION_1.read_bytes(), pp.load(VERSION_1), 0
    for position in range(0, len(whole), 13):
        path.write_bytes(whole[:position] + bytes([whole[position] ^ 0x41]) + whole[position + 1 :])
        try:
            loaded = pp.load(path)
        except ValueError:
            refused += 1
        else:
            assert (str(loaded), loaded.error()) == (str(original), original.error())
    assert refused > 100


def test_foreign_files(path):
    for write in (
        lambda file: file.write(b"x,y\n1,2\n"),
        lambda file: np.save(file, [1.0]),
        lambda file: np.savez(file, values=[1.0]),
        lambda file: np.savez(file, header="my own"),
        lambda file: np.savez(file, header='{"version": 1}'),
    ):
        with path.open("wb") as file:
            write(file)
        with pytest.raises(ValueError, match="not a saved pl_penalty solution"):
            pp.load(path)


@pytest.mark.parametrize(
    ("header", "arrays", "message"),
    [
        ({"version": 3}, {}, r"version 3.*up to version 2\. Upgrade"),
        ({}, {"state": None}, "'state' is missing"),
        ({}, {"stderr": np.zeros((4, 6))}, r"stderr has shape \(4, 6\)"),
        ({}, {"values": np.array([{}])}, "allow_pickle=False"),
    ],
)
def test_newer_and_altered_files(path, header, arrays, message):
    with pytest.raises(ValueError, match=message):
        pp.load(rewritten(path, header, **arrays))
