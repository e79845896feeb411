"""The site's source is the whole repository, so that one link works there and on its own pages."""

from importlib.metadata import version as installed_version

project = "pl_penalty"
release = installed_version(project)

root_doc = "README"
include_patterns = ["README.md", "docs/*.md", "docs/*.rst", "demos/*.ipynb"]
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx_copybutton"]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 2
nb_execution_mode = "off"

default_role = "py:obj"
autodoc_default_options = {
    "members": True,
    "member-order": "bysource",
    "exclude-members": "gates, declared, compute_matrix, internal",
}
autodoc_inherit_docstrings = False
autodoc_typehints = "none"
napoleon_use_ivar = True
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = project
html_extra_path = ["index.html"]
html_show_copyright = False

CONTENTS = {
    "Tutorials": ["/demos/*"],
    "How to": [
        *("equations", "geometry", "surfaces", "materials", "problems", "steady"),
        *("choosing", "solving", "walk", "gradients"),
        *(
            "results",
            "saving",
            "hardware",
            "noise",
            "speed",
            "trotter",
            "qsp",
            "dyson",
            "resources",
        ),
    ],
    "Reference": ["cost", "limits", "figures", "method", "paper", "templates", "api"],
    "Contributing": ["architecture", "development"],
}


def add_contents(app, name, source):
    """A repository page would show these directives as text, so the README does not hold them."""
    if name == root_doc:
        for caption, pages in CONTENTS.items():
            entries = "\n".join(page if "/" in page else f"docs/{page}" for page in pages)
            source[0] += (
                f"\n```{{toctree}}\n:hidden:\n:glob:\n:caption: {caption}\n\n{entries}\n```\n"
            )


def keep_bars_as_text(app, what, name, obj, options, lines):
    """reStructuredText would read the bars of |0⟩ and Σ|c| as markup."""
    is_example = False
    for number, line in enumerate(lines):
        is_example = line.startswith(">>>") or (is_example and bool(line))
        if not is_example:
            parts = line.split("``")
            parts[::2] = [part.replace("|", r"\|") for part in parts[::2]]
            lines[number] = "``".join(parts)


def setup(app):
    app.connect("source-read", add_contents)
    app.connect("autodoc-process-docstring", keep_bars_as_text)
