"""The examples that users copy must run, and keep their tolerance."""

import json
import re
import runpy
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from matplotlib import pyplot
from numpy.linalg import norm

import pl_penalty as pp
from pl_penalty.__main__ import main
from tests.support.pages import PAGES, ROOT, code_in
from tests.support.slow import quick

NOTEBOOKS = sorted(ROOT.glob("demos/*.ipynb"))
COMMANDS = [
    line for page in PAGES for line in code_in(page, "sh").splitlines() if "pl-penalty" in line
]


def code_cells(path):
    cells = json.loads(path.read_text("utf-8"))["cells"]
    return [cell for cell in cells if cell["cell_type"] == "code"]


def slow_if(words, case):
    is_slow = any(word in getattr(case, "name", case) for word in words)
    return pytest.param(case, marks=[pytest.mark.slow] * is_slow, id=getattr(case, "name", case))


def names_from(code):
    Path("example.py").write_text(code, "utf-8")
    names = runpy.run_path("example.py")
    pyplot.close("all")
    return names


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    "page", [slow_if(["hardware", "noise"], page) for page in filter(code_in, PAGES)]
)
def test_examples_run_within_tol(page):
    code = code_in(page)
    solutions = [value for value in names_from(code).values() if isinstance(value, pp.Solution)]
    assert solutions or "assert " in code
    for solution in solutions:
        noise = norm(solution.stderr) / norm(solution.values)
        assert solution.error() <= solution.plan.tol + 2 * noise


@pytest.mark.slow
def test_the_dask_example_runs_as_a_script():
    code = code_in(ROOT / "docs" / "speed.md")
    check = "if __name__ == '__main__':\n    print(spread.error())"
    Path("example.py").write_text(f"{code}\n{check}", "utf-8")
    assert 0 < float(subprocess.check_output([sys.executable, "example.py"])) <= 1e-3


@pytest.mark.parametrize("line", [slow_if(["paper"], line) for line in COMMANDS])
def test_commands_run(line):
    assert main(shlex.split(line)[1:]) == 0


@pytest.mark.parametrize(
    "path",
    [
        slow_if(["wave", "mixed", "shots", "cost", "finite", "recover", "design", "steel"], path)
        for path in NOTEBOOKS
    ],
)
def test_notebooks_pass_their_checks(path, monkeypatch):
    monkeypatch.setattr(pyplot, "show", lambda: None)
    code = "\n".join("".join(cell["source"]) for cell in code_cells(path))
    assert "assert " in code
    names_from(code)


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.name)
def test_notebooks_are_stored_with_clean_output(path):
    cells = code_cells(path)
    assert [cell["execution_count"] for cell in cells] == list(range(1, len(cells) + 1))
    pictures = [sum("image/png" in o.get("data", ()) for o in cell["outputs"]) for cell in cells]
    assert max(pictures) == 1
    outputs = [output for cell in cells for output in cell["outputs"]]
    assert not [o for o in outputs if o["output_type"] == "error" or o.get("name") == "stderr"]


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.name)
def test_a_tutorial_hides_its_checks_and_says_what_to_read_next(path):
    *shown, last = json.loads(path.read_text("utf-8"))["cells"]
    assert last["metadata"]["tags"] == ["remove-cell"]
    assert not [cell for cell in shown if "assert " in "".join(cell["source"])]
    assert shown[-1]["source"][0] == "## Read next\n"


@pytest.mark.parametrize(
    "name", quick(["first-solve", "mixed-conditions", "your-own-qnode"], "first-solve")
)
def test_a_tutorial_runs_as_a_script(name, monkeypatch, capsys):
    shown = []
    monkeypatch.setattr(pyplot, "show", lambda: shown.append(pyplot.close("all")))
    path, site = ROOT / "demos" / f"{name}.ipynb", runpy.run_path(ROOT / "docs" / "site_pages.py")
    names_from(site["script_of"](json.loads(path.read_text("utf-8"))))
    assert len(shown) == path.read_text("utf-8").count('"image/png"')
    assert capsys.readouterr().out


def test_the_glossary_has_every_row_of_a_summary():
    entries = re.findall(r"^### (.*)", (ROOT / "docs" / "glossary.md").read_text("utf-8"), re.M)
    code = "".join(path.read_text("utf-8") for path in ROOT.glob("pl_penalty/workflow/**/*.py"))
    rows = re.findall(r'(?:rows\[|\{|^ +)"([A-Z][^"]*)"(?:\] \+?=|: f?"|: [a-z_])', code, re.M)
    shares = re.findall(r'"([^"]+)"(?:\] =|:) Share\(', code)
    assert {"Qubits", "Initial data", "Dyson series", "quadrature", "long time"} <= {*rows, *shares}
    assert {word.lower() for word in rows + shares} - set(map(str.lower, entries)) == set()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_formulas_are_typeset(page):
    set_apart = r"```.*?```|\$\$.*?\$\$|`[^`]*`|\$[^$]*\$|\]\([^)]*\)|pl_penalty"
    prose = re.sub(set_apart, "", page.read_text("utf-8"), flags=re.S)
    assert re.findall(r"\S*[_^√∫∂∇]\S*", prose) == []


def test_the_reference_lists_every_public_name():
    listed = re.findall(r"auto\w+:: (?:pl_penalty\.)?(\w+)", (ROOT / "docs/api.rst").read_text())
    assert sorted(listed) == sorted(pp.__all__)


@pytest.mark.parametrize("page", PAGES + NOTEBOOKS, ids=lambda page: page.name)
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
