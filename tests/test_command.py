import re
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
from PIL import Image

from pl_penalty.__main__ import main
from pl_penalty.gallery import GALLERY
from tests.support.slow import slow


def reported_error(output):
    return float(re.search(r"classical solution: (\S+)", output)[1])


def test_list_names_every_problem():
    command = [sys.executable, "-m", "pl_penalty", "list"]
    listing = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert [line.split()[0] for line in listing.splitlines()] == list(GALLERY)


@pytest.mark.parametrize(
    "name",
    slow(
        GALLERY, "heat-nafems", "heat-source", "heat-movie", *(n for n in GALLERY if "paper" in n)
    ),
)
def test_every_gallery_problem_runs_within_tol(name, capsys):
    assert main(["run", name]) == 0
    assert reported_error(capsys.readouterr().out) <= 1e-3


def test_flags(tmp_path, capsys):
    plot = tmp_path / "disk.pdf"
    flags = ["--size", "7x9", "--tol", "1e-5", "--device", "default.qubit", "--output", str(plot)]
    assert main(["run", "heat-disk", *flags]) == 0
    output = capsys.readouterr().out
    assert "default.qubit: 7×9 nodes" in output
    assert reported_error(output) <= 1e-5
    assert plot.read_bytes().startswith(b"%PDF")


def test_the_grid_error_is_printed_and_cut_surfaces_lower_it(capsys):
    def grid_error(*flags):
        assert main(["run", "poisson-disk", "--size", "20x17", *flags]) == 0
        return float(
            re.search(r"Grid error, estimated classically.*: (.*)", capsys.readouterr().out)[1]
        )

    assert 0 < grid_error("--surfaces", "cut") < grid_error() / 10


def test_flags_for_shots(tmp_path, capsys):
    flags = "--size 6x5 --tol 0.02 --blocks trotter --combine host --shots 2e5 --seed 3 --output"
    assert main(["run", "heat-disk", *flags.split(), str(tmp_path / "disk.png")]) == 0
    output = capsys.readouterr().out
    assert "Product formula" in output
    assert reported_error(output) <= 2 * float(
        re.search(r"200,000, whose noise of (\S+)", output)[1]
    )


def test_a_movie_and_an_export(tmp_path, capsys):
    movie, table = tmp_path / "rod.gif", tmp_path / "rod.csv"
    for path in movie, table:
        assert main(["run", "heat-rod", "--size", "7", "--frames", "3", "--output", str(path)]) == 0
        assert reported_error(capsys.readouterr().out) <= 1e-3
    with Image.open(movie) as image:
        assert image.n_frames == 3
    rows = np.genfromtxt(table, delimiter=",", names=True)
    assert (rows.dtype.names, rows.size, len(set(rows["time"]))) == (("time", "x", "u"), 21, 3)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("run heat-cube", "heat-disk"),
        ("run heat-rod --surfaces cut", "--surfaces is for heat-disk"),
        ("run heat-disk --size big", "whole numbers"),
        ("run heat-disk --size 4x4x4", "has 2"),
        ("run heat-disk --size 2", "every node"),
        ("run heat-disk --size 3000 --algorithm lchs", "of memory"),
        ("run heat-disk --size 30000", "coarser grid"),
        ("run tied-chain --algorithm walk", "does not apply"),
        (
            "run heat-rod --algorithm walk --blocks dense",
            "does not apply, as the call gives blocks",
        ),
        ("run tied-chain --size 3", "at least 4"),
        ("run heat-disk --tol 2", "between 0 and 1"),
        ("run heat-rod --shots 10", "too few"),
        ("run heat-rod --device nothing", "could not be loaded"),
        ("run heat-rod --frames 1", "from 2 to"),
        ("run poisson-disk --output disk.gif", "is steady"),
        ("run poisson-disk --algorithm lchs", "as the problem is steady"),
        ("run heat-disk --output plot.txt", "ends in .png"),
        ("run heat-disk --output no/such/folder/plot.png", "not a writable folder"),
    ],
)
def test_bad_input_gets_a_message_and_status_2(arguments, message, capsys):
    with pytest.raises(SystemExit) as stopped:
        sys.exit(main(arguments.split()))
    assert stopped.value.code == 2
    assert message in capsys.readouterr().err


@pytest.mark.parametrize("size", ["0", "-3", "2.5"])
def test_a_bad_size_for_the_paper_is_refused_before_any_work(size, tmp_path, capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["paper", "--size", size, "--output", str(tmp_path / "figures")])
    assert "--size: needs a whole number" in capsys.readouterr().err
    assert not any(tmp_path.iterdir())


def test_the_paper_speaks_before_it_works_and_ctrl_c_ends_it_quietly(monkeypatch, tmp_path, capsys):
    def interrupt(*arguments, **options):
        raise KeyboardInterrupt

    monkeypatch.setattr("pl_penalty.paper.sweep", interrupt)
    assert main(["paper", "--output", str(tmp_path)]) == 130
    said = capsys.readouterr()
    assert said.out.startswith("1/6 Heat with zero walls")
    assert said.err.strip() == "pl-penalty: interrupted"


def test_ctrl_c_in_a_finaliser_is_not_lost(monkeypatch, capsys):
    class Interrupted:
        def __del__(self):
            raise KeyboardInterrupt

    def plan(*arguments, **options):
        Interrupted()
        for _ in range(1000):
            time.sleep(0.01)

    monkeypatch.setattr("pl_penalty.__main__.plan", plan)
    # A process in the background ignores the signal.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        assert main(["run", "heat-rod"]) == 130
    finally:
        signal.signal(signal.SIGINT, before)
    assert "Traceback" not in capsys.readouterr().err
