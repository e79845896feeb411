"""Solutions in files: whole after a round trip, safe in a failure, and clear when unreadable."""

import json
import math
import os
import stat
import tempfile
from pathlib import Path

import numpy as np
import pytest
from scipy import linalg

import pl_penalty as pp
from tests.support.holed_plate import HOLE, VERSION_2, holed_plate
from tests.support.independent import distance, random_case
from tests.support.rods import rod
from tests.support.steady import nafems_t4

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
    "times": (holed_plate(), {"algorithm": "walk"}),
    "times without a grid": (pp.Problem([[-1, 2j], [0, -3]], [1, 4], [0.5, 0.1]), {"penalty": 9}),
    "steady": (nafems_t4((5, 7)), {}),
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
    for array in "values", "stderr", "state", "times", "domain":
        np.testing.assert_array_equal(getattr(loaded, array), getattr(fresh, array), strict=True)
    for scalar in "success_probability", "leakage", "device", "shots", "readout", "grid":
        assert getattr(loaded, scalar) == getattr(fresh, scalar)
    np.testing.assert_array_equal(loaded.mean(), fresh.mean())
    for figure, value in vars(loaded.plan).items():
        assert value == getattr(fresh.plan, figure)
    assert (str(loaded), loaded._repr_html_()) == (str(fresh), fresh._repr_html_())
    for penalty in math.inf, options.get("penalty", math.inf):
        assert loaded.error(penalty) == fresh.error(penalty)
    if name in ("times", "shots"):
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


def test_a_version_1_file_gains_a_domain_and_a_time(path):
    loaded, fresh = pp.load(VERSION_1), pp.solve(PLATE, 1e-6)
    loaded.save(path)
    for each in loaded, pp.load(path):
        assert each.times is None
        assert each.domain.all()
        assert each.to_xarray().time == 0.02
        assert each.at((0.1, -0.1)) == pytest.approx(fresh.at((0.1, -0.1)), rel=1e-3)
        assert each.mean() == pytest.approx(fresh.mean(), rel=1e-3)
    # The two nodes in front of a pinned wall make it a region there.
    holed = pp.load(rewritten(path, pinned=np.r_[0:4, 5, 6, 13]))
    assert np.flatnonzero(~holed.domain).tolist() == [1, 2, 5, 6, 13]


def test_the_version_2_file_opens():
    """It is holed_plate() with more ties, solved by the walk at tol=1e-3. Never write it again."""
    loaded, problem = pp.load(VERSION_2), holed_plate()
    with np.load(VERSION_2) as members:
        np.testing.assert_array_equal(loaded.values, members["values"])
        errors = list(map(distance, members["values"], members["classical"]))
    assert loaded.error() == pytest.approx(max(errors), rel=1e-4)
    assert distance(loaded.values, pp.reference(problem)) < loaded.plan.tol
    assert 0 < loaded.error() <= loaded.plan.tol == 1e-3
    assert (loaded.grid, loaded.times.tolist()) == (problem.grid, [40, 0, 10, 40])
    assert (loaded.plan.algorithm, loaded.plan.penalty) == ("walk", math.inf)
    np.testing.assert_array_equal(loaded.domain, ~HOLE.mask(problem.grid))
    assert loaded.at((0.05, 0.01))[1] == pytest.approx(323, rel=1e-3)


@pytest.mark.parametrize("name", ["plate.csv", "plate.VTK", "plate.nc"])
def test_saving_under_an_export_suffix_warns_and_still_loads(solution, tmp_path, name):
    with pytest.warns(UserWarning, match=rf"own \.npz format.*export\(.*{name}") as caught:
        solution.save(tmp_path / name)
    assert caught[0].filename == __file__
    np.testing.assert_array_equal(pp.load(tmp_path / name).values, solution.values)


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


@pytest.mark.skipif(not hasattr(os, "seteuid"), reason="A folder's mode does not stop writing.")
@pytest.mark.parametrize(("method", "name"), [("save", "plate.npz"), ("export", "plate.csv")])
def test_a_read_only_folder_is_named_and_not_the_draft(method, name, tmp_path):
    write, user = getattr(pp.load(VERSION_2), method), os.geteuid()
    write(tmp_path / name)  # Another user may be unable to import what this needs.
    # The root user can write anywhere, and no other user can enter its tmp_path.
    with tempfile.TemporaryDirectory() as own:
        (folder := Path(own)).chmod(0o555)
        os.seteuid(user or 65534)
        try:
            with pytest.raises(PermissionError, match=f"{name} cannot be written in") as refusal:
                write(folder / name)
            os.seteuid(user)
            folder.chmod(0o777)
            os.seteuid(user or 65534)
            write(folder / name)
        finally:
            os.seteuid(user)
        assert ".part" not in str(refusal.value)
        assert [each.name for each in folder.iterdir()] == [name]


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
        ({"version": 2}, {}, "'domain' is missing"),
        ({}, {"state": None}, "'state' is missing"),
        ({}, {"stderr": np.zeros((4, 6))}, r"stderr has shape \(4, 6\)"),
        ({}, {"values": np.array([{}])}, "allow_pickle=False"),
    ],
)
def test_newer_and_altered_files(path, header, arrays, message):
    with pytest.raises(ValueError, match=message):
        pp.load(rewritten(path, header, **arrays))
