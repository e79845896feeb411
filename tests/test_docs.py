"""The examples that users copy must run, and keep their tolerance."""

import re
import runpy
from pathlib import Path

import pytest
from matplotlib import pyplot
from numpy.linalg import norm

import pl_penalty as pp

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def code_in(page):
    return "\n".join(re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.DOTALL))


EXAMPLES = [*filter(code_in, PAGES), *sorted(ROOT.glob("demos/*.py"))]


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.name)
def test_examples_run_within_tol(path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    code = code_in(path) if path.suffix == ".md" else path.read_text("utf-8")
    Path("example.py").write_text(code, "utf-8")
    names = runpy.run_path("example.py")
    pyplot.close("all")
    solutions = [value for value in names.values() if isinstance(value, pp.Solution)]
    assert solutions or "assert " in code
    for solution in solutions:
        noise = norm(solution.stderr) / norm(solution.values)
        assert solution.error() <= solution.plan.tol + 2 * noise


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#:]+)#?([^):]*)\)", page.read_text("utf-8")):
        assert (page.parent / target).exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", (page.parent / target).read_text("utf-8"), re.M)
            assert anchor in [each.lower().replace(" ", "-").replace("'", "") for each in headings]


def test_the_tests_that_the_docs_name_exist():
    named = re.findall(r"`(test_\w+)`", (ROOT / "docs" / "paper.md").read_text("utf-8"))
    sources = "".join(path.read_text("utf-8") for path in ROOT.glob("tests/theory/*.py"))
    assert named
    assert [name for name in named if f"def {name}(" not in sources] == []
