"""Draw the gallery's thumbnails, and the diagrams of "How it works"."""

import contextlib
import runpy
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.patches import FancyBboxPatch
from scipy.linalg import expm
from scipy.special import ive

import pl_penalty as pp

DOCS = Path(__file__).resolve().parent
BLUE, ORANGE, GREY = "#1f6fb2", "#d9730d", "0.55"
plt.rcParams.update({"axes.spines.top": False, "axes.spines.right": False, "axes.titlesize": 11})


def panels(count, size=(9, 2.7), **options):
    return plt.subplots(1, count, figsize=size, layout="constrained", **options)[1]


def save(name):
    plt.savefig(DOCS / "pictures" / f"{name}.png", dpi=100)
    plt.close("all")


def thumbnail(script):
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        solution = runpy.run_path(str(script))["solution"]
    grid, panel = solution.problem.grid, panels(1, (2.6, 1.9))
    values = np.ma.masked_where(~solution.domain, solution.values)
    if grid.ndim == 1:
        lines = [values.real, abs(values)] if np.iscomplexobj(values) else np.atleast_2d(values)
        for line, colour in zip(lines, (BLUE, ORANGE), strict=False):
            panel.plot(grid.axes[0], line, color=colour)
        panel.set(xticks=[], yticks=[])
    else:
        values = values[..., grid.shape[2] // 2] if grid.ndim == 3 else values
        most = abs(values).max()
        is_signed = values.min() < -0.2 * most
        colours = (
            {"cmap": "RdBu_r", "vmin": -most, "vmax": most} if is_signed else {"cmap": "inferno"}
        )
        panel.pcolormesh(*grid.axes[:2], values.T, **colours)
        panel.set(xticks=[], yticks=[], aspect="equal", facecolor="0.75")
        panel.spines[:].set_visible(False)
    save(f"gallery/{script.stem}")


def amplitudes():
    x, (field, state) = np.linspace(0, 1, 8), panels(2)
    values = 40 * np.sin(2 * np.pi * x) + 60 * x * (1 - x)
    field.plot(x, values, "o-", color=BLUE)
    field.set(title="Eight temperatures along a rod", xlabel="x", ylabel="°C")
    labels = [f"|{node:03b}⟩" for node in range(8)]
    state.bar(labels, values / np.linalg.norm(values), color=BLUE)
    state.set(title="The same, as the state of three qubits", ylabel="amplitude")
    for panel in field, state:
        panel.axhline(0, color=GREY, linewidth=0.6)
    save("amplitudes")


def rod():
    return pp.heat(
        pp.Grid(32), lambda x: 30 * x**3 * (1 - x) ** 1.5, 0.03, boundary=[pp.Dirichlet("walls")]
    )


def constraint():
    problem, (free, held) = rod(), panels(2, sharey=True)
    x, start = problem.grid.axes[0], problem.initial
    free.plot(x, expm(problem.time * problem.generator.toarray()) @ start, color=ORANGE)
    free.set(title="No constraint: the two ends join up", ylabel="u")
    held.plot(x, pp.reference(problem), color=BLUE)
    held.set(title="Both ends held at zero")
    for panel in free, held:
        panel.plot(x, start, ":", color=GREY, label="at the start")
        panel.set(xlabel="x")
    held.legend(frameon=False)
    save("constraint")


def penalty():
    problem, (push, shapes, errors) = rod(), panels(3)
    steps = np.linspace(0, 1, 200)
    for turns, colour, label in (0, ORANGE, "no penalty"), (16, BLUE, "with a penalty"):
        path = np.cumsum(np.exp(-1j * turns * steps)) / steps.size
        push.plot(path.real, path.imag, color=colour, label=label)
    push.set(title="Heat piling up at a wall node", xlabel="real part", ylabel="imaginary part")
    push.set(aspect="equal", ylim=(-0.35, 0.55))
    push.legend(frameon=False)
    x, exact = problem.grid.axes[0], pp.reference(problem)
    for strength, shade in (1e2, 0.35), (1e3, 0.6), (1e5, 0.95):
        label = f"λ = {strength:,.0f}"
        shapes.plot(x, abs(pp.reference(problem, strength)), color=plt.cm.Blues(shade), label=label)
    shapes.set(title="The rod", xlabel="x", ylabel="|u|")
    shapes.legend(frameon=False, fontsize="small", loc="lower center", bbox_to_anchor=(0.6, 0))
    strengths = np.geomspace(1e2, 1e7, 11)
    misses = [np.linalg.norm(pp.reference(problem, each) - exact) for each in strengths]
    errors.loglog(strengths, misses / np.linalg.norm(exact), "o-", color=BLUE)
    errors.set(title="Its error falls as 1/λ", xlabel="λ")
    save("penalty")


def sum_of_simulations():
    x, nodes = np.linspace(0, 4, 200), 0.9 * (np.arange(8) - 3.5)
    waves = np.exp(-1j * np.outer(x, nodes))
    weights = np.linalg.lstsq(waves, np.exp(-x), rcond=1e-2)[0]
    terms, total = panels(2, sharex=True)
    terms.plot(x, waves[:, 4:].real, linewidth=1)
    terms.set(title="Each term oscillates, and keeps its size", xlabel="rate of decay × time")
    total.plot(x, np.exp(-x), color="0.8", linewidth=6, label="the decay")
    total.plot(x, (waves @ weights).real, color=BLUE, label="a weighted sum of 8 terms")
    total.set(title="Their sum decays", xlabel="rate of decay × time")
    total.legend(frameon=False)
    save("sum")


def circuit():
    panel = panels(1, (9, 2.3))
    for height, name in (1, "values"), (0, "pick a term"):
        panel.plot([0, 9.3], [height] * 2, color="0.3", zorder=0)
        panel.text(-0.1, height, f"{name}  |0…0⟩", ha="right", va="center")
    boxes = [
        (0.4, 1, 1, "load the\ninitial data"),
        (0.4, 0, 0, "prepare the\nweights"),
        (2.7, 0, 1, "run the\nsimulation\nthat is\npicked"),
        (5.0, 1, 1, "the penalty's\nown turn"),
        (5.0, 0, 0, "undo the\npreparation"),
        (7.3, 0, 0, "keep the run\nif all are 0"),
    ]
    for left, low, high, text in boxes:
        colour = "#fdebd7" if "keep" in text else "#dcebf8"
        shape = (left, low - 0.3), 1.9, high - low + 0.6, "round,pad=0.03"
        panel.add_patch(FancyBboxPatch(*shape, facecolor=colour, edgecolor="0.3"))
        panel.text(left + 0.95, (low + high) / 2, text, ha="center", va="center")
    panel.text(9.4, 1, "the solution", va="center")
    panel.set(xlim=(-2.3, 10.9), ylim=(-0.45, 1.45))
    panel.axis("off")
    save("circuit")


def walk():
    steps, nodes, (spread, series) = 100, np.arange(-110, 111, 2), panels(2)
    heat = np.exp(-(nodes**2) / (2 * steps))
    spread.fill_between(nodes, heat, color=ORANGE, alpha=0.7, label="heat: about 10 nodes")
    for side, label in (-1, "the walk: 100 nodes"), (1, None):
        spread.plot([side * steps] * 2, [0, 1], color=BLUE, linewidth=3, label=label)
    spread.set(title="How far each gets in 100 steps", xlabel="node", yticks=[], ylim=(0, 1.45))
    spread.legend(frameon=False, loc="upper center")
    counts = np.arange(45)
    series.bar(counts, np.where(counts, 2, 1) * ive(counts, steps), color=BLUE)
    series.set(title="So short walks add up to 100 steps of heat", xlabel="steps of the walk")
    series.set(ylabel="weight")
    save("walk")


if __name__ == "__main__":
    for diagram in amplitudes, constraint, penalty, sum_of_simulations, circuit, walk:
        diagram()
    for script in sorted(DOCS.parent.glob("demos/gallery/*.py")):
        thumbnail(script)
