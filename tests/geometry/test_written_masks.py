"""A mask that NumPy, pandas or Pillow has written is read back or refused, and is never another."""

import numpy as np
import pandas as pd
import pytest
from PIL import Image

import pl_penalty as pp
from tests.support.slow import quick


def pick(random, *choices):
    return choices[random.integers(len(choices))]


def by_numpy(drawn, folder, random):
    np.savetxt(
        path := folder / "mask.txt",
        drawn * pick(random, 1, 255, 7),
        pick(random, "%d", "%.18e", "%4d", "%.1f"),
        pick(random, " ", ",", "\t", "; "),
        pick(random, "\n", "\r\n"),
        pick(random, "", "Plate 2, from above"),
    )
    return path


def by_pandas(drawn, folder, random):
    def labels(count):
        ends = pick(random, (0, 1), (1, 0), (0, 255), (0.1, 0.9), (-2, 3))
        return pick(random, range(count), range(count), np.linspace(*ends, count).round(4))

    cells = pick(random, drawn, 1 * drawn, 1.0 * drawn, np.where(drawn, 1, np.nan))
    table = pd.DataFrame(cells, labels(len(drawn)))
    if drawn.ndim == 1:
        table = table[0].rename(pick(random, None, "solid", "x"))
    else:
        count = drawn.shape[1]
        table.columns = pick(random, labels(count), [f"c{n}" for n in range(count)])
    # Two rows under headings have too few labels to tell from a column of cells.
    table.index.name = pick(random, None, "y", "row") if len(drawn) > 2 else None
    separator, decimal = pick(random, ",.", ";,", "\t.")
    options = {"header": pick(random, True, False), "index": pick(random, True, False)}
    table.to_csv(path := folder / "mask.csv", sep=separator, decimal=decimal, **options)
    return path


def by_hand(drawn, folder, random):
    """As an editor or a spreadsheet leaves it, with marks for solid cells and nothing else."""
    separator, blank = pick(random, (",", ""), ("\t", ""), (" ", " "), ("", " "), ("", "0"))
    mark, end = pick(random, "1", "x" if separator else "1"), pick(random, "\n", "\r\n")
    lines = [separator.join(np.where(row, mark, blank)) for row in drawn.reshape(len(drawn), -1)]
    if pick(random, True, False):
        lines = [line if line.strip(separator + " ") else "" for line in lines]
        lines[0], lines[-1] = (
            each or separator.join([blank] * drawn[0].size) for each in (lines[0], lines[-1])
        )
    (path := folder / "mask.txt").write_bytes("".join(line + end for line in lines).encode())
    return path


def by_pillow(drawn, folder, random):
    inks = [(0, 0, 0), (0, 0, 128), (200, 0, 0), (255, 255, 0), (173, 216, 230), (128, 128, 128)]
    ground = pick(random, (255, 255, 255, 255), (0, 0, 0, 0))
    colours = np.array([ground, (*pick(random, *inks), 255), (*pick(random, *inks), 255)], np.uint8)
    cells = np.atleast_2d(drawn * random.integers(1, pick(random, 2, 3), drawn.shape))
    scale = pick(random, 4, 9) if drawn.ndim == 2 else 1
    image = Image.fromarray(colours[cells.repeat(scale, 0).repeat(pick(random, 4, 9), 1)])
    if ground[3]:
        image = pick(random, image, image.convert("RGB"), image.convert("RGB").quantize())
    image.save(path := folder / "mask.png", optimize=pick(random, True, False))
    return path


@pytest.mark.parametrize("write", [by_numpy, by_pandas, by_hand, by_pillow])
@pytest.mark.parametrize("seed", quick(range(12), 0))
def test_the_mask_or_a_refusal(write, seed, tmp_path):
    random, refusals = np.random.default_rng(seed), []
    for _ in range(150):
        shape = random.integers(2, 9, pick(random, 1, 2, 2))
        drawn = random.random(shape) < random.uniform(0.2, 0.8)
        drawn.flat[random.choice(drawn.size, 2, replace=False)] = True, False
        path, mask = write(drawn, tmp_path, random), drawn[::-1].T if drawn.ndim == 2 else drawn
        try:
            found = pp.read_mask(path, pp.Grid(mask.shape))
        except ValueError as error:
            refusals.append(str(error))
        else:
            np.testing.assert_array_equal(found, mask, repr(path.read_bytes()))
    assert all(each.startswith(str(path)) for each in refusals)
    # Refusing everything would pass so far. Most of the ways by hand are ambiguous.
    assert len(refusals) <= {by_numpy: 0, by_hand: 110}.get(write, 90)
