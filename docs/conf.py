"""The site's source is the whole repository, so that one link works there and on its own pages."""

import sys
from importlib.metadata import version as installed_version
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent))

project = "pl_penalty"
release = installed_version(project)

root_doc = "README"
include_patterns = ["README.md", "docs/*.md", "docs/*.rst", "demos/*.ipynb"]
extensions = [
    *("myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx_copybutton"),
    *("sphinx.ext.mathjax", "sphinx-mathjax-offline", "site_pages"),
]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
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
html_static_path = ["site.css"]
html_css_files = ["site.css"]

contents = {
    "Getting started": [
        *("/demos/first-solve", "/demos/steel-plate", "/demos/mixed-conditions"),
        *("/demos/wave-and-obstacle", "/demos/finite-elements", "/demos/your-own-qnode"),
        *("/demos/shots-on-a-plugin", "/demos/cost-at-scale", "/demos/recover-a-conductivity"),
        *("/demos/design-a-heat-spreader", "gallery"),
    ],
    "How-to": [
        *("choosing", "equations", "geometry", "masks", "materials", "surfaces", "steady"),
        *("problems", "solving", "results", "saving", "gradients", "hardware", "noise"),
        *("resources", "speed"),
    ],
    "Explanation": [
        *("how-it-works", "how-it-works-circuits", "method", "walk", "trotter", "qsp", "dyson"),
        *("paper", "cost"),
    ],
    "Reference": [
        *("features", "glossary", "api", "templates", "limits", "benchmarks", "architecture"),
        "development",
    ],
}
