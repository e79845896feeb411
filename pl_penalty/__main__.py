"""The ``pl-penalty`` command: list and run ready-made problems, and redraw the paper's figures."""

import _thread
import argparse
import contextlib
import math
import os
import re
import sys
import threading
import time
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from pl_penalty import __version__
from pl_penalty.gallery import GALLERY
from pl_penalty.model.problem import Problem, problem_of
from pl_penalty.numerics.classical.grid_error import grid_error
from pl_penalty.theory.experiments import FEWEST_NODES
from pl_penalty.workflow.algorithms.routes import algorithm_names, block_names
from pl_penalty.workflow.devices.execution import DEFAULT_DEVICE
from pl_penalty.workflow.devices.limits import JobLimits
from pl_penalty.workflow.planning import plan
from pl_penalty.workflow.plans import Plan, Solution
from pl_penalty.workflow.results.exports import WRITERS
from pl_penalty.workflow.shallowest import shallowest

_PLOT_FORMATS = ".png", ".pdf", ".svg", ".jpg"
_OUTPUT_FORMATS = *_PLOT_FORMATS, ".gif", *WRITERS
_MOVIE_FRAMES, _MOST_FRAMES = 20, 10_000
_MOST_REFINED_VALUES = 2**19
# As shells report a program that SIGINT ended.
_INTERRUPTED = 130


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status: 0, or 2 for a refusal, or 130 for Ctrl-C."""
    options = _parser().parse_args(arguments)
    if options.command == "list":
        for name, example in GALLERY.items():
            print(f"{name:<21}{'x'.join(map(str, example.shape)):<8}{example.description}")
        return 0
    try:
        with _no_lost_interrupt():
            (_run if options.command == "run" else _paper)(options)
    except (ValueError, OSError, ImportError) as error:
        _report(f"pl-penalty: error: {error}", error)
        return 2
    except KeyboardInterrupt as interrupt:
        _report("\npl-penalty: interrupted", interrupt)
        return _INTERRUPTED
    return 0


def _report(message: str, failure: BaseException) -> None:
    print(message, *getattr(failure, "__notes__", ()), sep="\n", file=sys.stderr)


@contextlib.contextmanager
def _no_lost_interrupt() -> Iterator[None]:
    """Repeat a Ctrl-C that lands in a finaliser, where Python would print it and carry on."""

    def hook(unraisable: "sys.UnraisableHookArgs") -> None:
        if unraisable.exc_type is KeyboardInterrupt:
            threading.Timer(0.05, _thread.interrupt_main).start()
        else:
            usual(unraisable)

    usual, sys.unraisablehook = sys.unraisablehook, hook
    try:
        yield
    finally:
        sys.unraisablehook = usual


def _run(options: argparse.Namespace) -> None:
    example = GALLERY[options.problem]
    shape, axes = options.size or example.shape, len(example.shape)
    if len(shape) not in (1, axes):
        raise ValueError(
            f"--size gives {len(shape)} axes, but {options.problem} has {axes}. Give one number, "
            f"or one for each axis, such as {'x'.join(map(str, example.shape))}."
        )
    if options.surfaces and not example.has_surfaces:
        names = ", ".join(name for name, each in GALLERY.items() if each.has_surfaces)
        raise ValueError(f"--surfaces is for {names}. {options.problem} has no choice of them.")
    surfaces = {"surfaces": options.surfaces} if options.surfaces else {}
    problem = example.build(shape * (axes // len(shape)), **surfaces)
    suffix = options.output.suffix.lower() if options.output else None
    needs_times = suffix in (".gif", ".series") and problem.times is None
    if options.frames or needs_times:
        problem = _with_frames(problem, options.frames or _MOVIE_FRAMES, options.problem)
    limits = {"min_shots": options.min_shots, "max_shots": options.max_shots}
    solution = _planned(problem, options).run(
        options.device,
        shots=options.shots,
        seed=options.seed,
        combine=options.combine,
        mitigate=options.mitigate,
        limits=None if set(limits.values()) == {None} else JobLimits(**limits),
        checkpoint=options.checkpoint,
    )
    print(solution)
    print(f"Error against the classical solution: {solution.error():.1e}")
    _write_output(solution, options.output)
    if problem.grid:
        print(_grid_error_in_words(problem))


def _planned(problem: Problem, options: argparse.Namespace) -> Plan:
    if not options.shallowest:
        blocks = {"blocks": options.blocks} if options.blocks else {}
        return plan(problem, options.tol, algorithm=options.algorithm, **blocks)
    if options.blocks or options.algorithm != "auto":
        raise ValueError("--shallowest picks the method, so leave --algorithm and --blocks out.")
    return shallowest(problem, options.tol, combine=options.combine)


def _write_output(solution: Solution, output: Path | None) -> None:
    if output is None:
        return
    if (suffix := output.suffix.lower()) in _PLOT_FORMATS:
        solution.plot(output)
        print(f"Plot saved to {output}")
    elif suffix == ".gif":
        solution.animate(output)
        print(f"Movie saved to {output}")
    else:
        solution.export(output)
        print(f"Values saved to {output}")


def _grid_error_in_words(problem: Problem) -> str:
    if math.prod(problem.shape) * 2 ** len(problem.shape) > _MOST_REFINED_VALUES:
        return "The grid's error is slow to estimate at this size, and is left to pp.grid_error."
    try:
        return f"Grid error, estimated classically from finer grids: {grid_error(problem):.1e}"
    except ValueError as refusal:
        return str(refusal).partition(". ")[0] + "."


def _with_frames(problem: Problem, count: int, name: str) -> Problem:
    """The problem at evenly spaced times, from zero to its latest."""
    if not problem.internal.order:
        raise ValueError(
            f"{name} is steady, so it has no times for --frames or a movie. Leave --frames out, "
            "and give an --output such as plot.png."
        )
    return problem_of(problem.internal.system, np.linspace(0, problem.time, count))


def _paper(options: argparse.Namespace) -> None:
    from pl_penalty.paper import reproduce  # matplotlib is slow to import

    start = time.perf_counter()
    print(reproduce(options.output.expanduser(), options.device, options.size))
    print(f"\nFinished in {(time.perf_counter() - start) / 60:.1f} minutes")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="pl-penalty",
        description="Solve constrained differential equations by quantum circuit.",
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    commands.add_parser("list", help="list the ready-made problems and their default sizes")
    run = commands.add_parser("run", help="solve a ready-made problem and check it classically")
    run.add_argument("problem", choices=GALLERY)
    run.add_argument("--size", type=_size, help="nodes on each axis, such as 16 or 12x20")
    run.add_argument(
        "--surfaces", choices=("staircase", "cut"), help="cut is second order (default: staircase)"
    )
    run.add_argument("--tol", type=float, default=1e-3, help="relative error (default: 1e-3)")
    run.add_argument(
        "--algorithm",
        choices=algorithm_names(),
        default="auto",
        help="lchs is the paper's method; auto takes it where it is cheap (default: auto)",
    )
    run.add_argument("--blocks", choices=block_names(), help="for lchs (default: dense)")
    run.add_argument(
        "--combine", choices=("device", "host"), default="device", help="where terms are added up"
    )
    run.add_argument("--shots", type=float, help="sample the device, in place of a state vector")
    run.add_argument("--seed", type=int, help="make the shots repeatable")
    hardware = run.add_argument_group("for hardware")
    hardware.add_argument("--shallowest", action="store_true", help="take the fewest CNOTs")
    hardware.add_argument("--mitigate", action="store_true", help="undo the noise's damping")
    hardware.add_argument("--min-shots", type=int, help="the fewest shots that a job may have")
    hardware.add_argument("--max-shots", type=int, help="the most shots that a job may have")
    hardware.add_argument("--checkpoint", help="a file that keeps finished jobs, to go on from")
    run.add_argument("--frames", type=_frames, help="solve at this many evenly spaced times")
    run.add_argument(
        "--output",
        type=_output_path,
        help=f"save a plot, a movie or the values, by the suffix ({', '.join(_OUTPUT_FORMATS)})",
    )
    paper = commands.add_parser("paper", help="redraw the paper's figures, in a few minutes")
    paper.add_argument("--size", type=_paper_size, help="nodes on each axis (default: the paper's)")
    paper.add_argument(
        "--output", type=Path, default="paper-figures", help="a folder (default: %(default)s)"
    )
    for command in run, paper:
        command.add_argument(
            "--device", default=DEFAULT_DEVICE, help="PennyLane device (default: %(default)s)"
        )
    return parser


def _size(text: str) -> tuple[int, ...]:
    if not re.fullmatch(r"\d+([x×,]\d+)*", text.lower()):
        raise argparse.ArgumentTypeError(f"needs whole numbers such as 16 or 12x20, got {text!r}")
    return tuple(map(int, re.findall(r"\d+", text)))


def _paper_size(text: str) -> int:
    if not text.isdecimal() or int(text) < FEWEST_NODES:
        raise argparse.ArgumentTypeError(
            f"needs a whole number, {FEWEST_NODES} or more, got {text!r}"
        )
    return int(text)


def _frames(text: str) -> int:
    if not text.isdecimal() or not 2 <= int(text) <= _MOST_FRAMES:
        raise argparse.ArgumentTypeError(
            f"needs a whole number from 2 to {_MOST_FRAMES:,}, got {text!r}"
        )
    return int(text)


def _output_path(text: str) -> Path:
    """Checked before solving, so that a mistake here does not waste a long run."""
    path = Path(text).expanduser()
    if path.suffix.lower() not in _OUTPUT_FORMATS or path.is_dir():
        raise argparse.ArgumentTypeError(
            f"needs a file name that ends in {', '.join(_OUTPUT_FORMATS)}, got {text!r}"
        )
    if not path.parent.is_dir() or not os.access(path.parent, os.W_OK):
        raise argparse.ArgumentTypeError(
            f"{str(path.parent)!r} is not a writable folder; create it or pick another"
        )
    return path


if __name__ == "__main__":
    sys.exit(main())
