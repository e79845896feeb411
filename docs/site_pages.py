"""What the site adds to the repository's pages, which must also read well without it."""

import ast
import html
import json
import re
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
# Subscripts and powers, as docstrings type them: c_j, v_max, e^{μt} and n^(3d).
_SUBSCRIPT = re.compile(r"((?<![\w.])d?[^\W\d_]|‖)_(max|min|[A-Za-z0-9]{1,2})(?![A-Za-z0-9_])")
_POWER = re.compile(r"\^(?:\{([^}]*)\}|\(([^()]*)\)|(\w+))")


def add_contents(app, name, source):
    """A repository page would show these directives as text, so the README does not hold them."""
    if name == app.config.root_doc:
        for caption, pages in app.config.contents.items():
            entries = "\n".join(page if "/" in page else f"docs/{page}" for page in pages)
            source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n\n{entries}\n```\n"


def add_gallery_scripts(app, name, source):
    """Show each script under the thumbnails, which then lead to it."""
    if name != "docs/gallery":
        return
    for stem in re.findall(r"\.\./demos/gallery/(\w+)\.py", source[0]):
        path = f"../demos/gallery/{stem}.py"
        module = ast.parse((ROOT / "docs" / path).read_text("utf-8"))
        title, _, words = ast.get_docstring(module).partition("\n\n")
        source[0] = source[0].replace(f"({path})", f"(#script-{stem})") + (
            f"\n(script-{stem})=\n## {title}\n\n{words}\n\n"
            f"![{title}](pictures/gallery/{stem}.png)\n\n"
            f"```{{literalinclude}} {path}\n:lines: {module.body[1].lineno}-\n```\n\n"
            f"{{download}}`Download {stem}.py <{path}>`\n"
        )


def add_downloads(app, name, template, context, doctree):
    """Write a tutorial as a notebook and as a script beside its page, and link to both."""
    if not name.startswith("demos/"):
        return
    text, target = (ROOT / f"{name}.ipynb").read_text("utf-8"), Path(app.outdir, name)
    target.parent.mkdir(exist_ok=True)
    target.with_suffix(".ipynb").write_text(text, "utf-8")
    target.with_suffix(".py").write_text(script_of(json.loads(text)), "utf-8")
    links = (
        f'<p>Download this tutorial as a <a href="{target.name}.ipynb" download>notebook</a> or a '
        f'<a href="{target.name}.py" download>script</a>.</p>'
    )
    context["body"] = context["body"].replace("</h1>", f"</h1>{links}", 1)


def script_of(notebook):
    """A notebook's cells as one Python file, which prints or shows what each cell displays."""
    parts = []
    for cell in notebook["cells"]:
        source = "".join(cell["source"])
        if cell["cell_type"] == "markdown":
            lines = (f"# {line}".rstrip() for line in source.splitlines())
            parts.append("# %% [markdown]\n" + "\n".join(lines))
        elif "remove-cell" not in cell["metadata"].get("tags", ()):
            shown = [o["data"] for o in cell["outputs"] if o["output_type"] == "execute_result"]
            *before, last = source.splitlines()
            if shown and "image/png" in shown[0]:
                last += "\nimport matplotlib.pyplot as plt\n\nplt.show()"
            elif shown:
                last = f"print({last})"
            parts.append("\n".join(["# %%", *before, last]))
    return "\n\n".join(parts) + "\n"


def link_summaries(app, name, template, context, doctree):
    """Link the name of each row of a printed summary to its entry in the glossary."""
    if not name.startswith("demos/"):
        return
    entries = re.findall(r"^### (.*)", (ROOT / "docs" / "glossary.md").read_text("utf-8"), re.M)
    page, known = context["pathto"]("docs/glossary"), {entry.lower() for entry in entries}

    def linked(match):
        if (row := html.unescape(match[2]).lower()) not in known:
            return match[0]
        anchor = re.sub(r"\W+", "-", row)
        return f'{match[1]}<a href="{page}#{anchor}">{match[2]}</a></td>'

    context["body"] = re.sub(r"(<tr><td [^>]*>)([^<]*)</td>", linked, context["body"])


def typeset_docstring(app, what, name, obj, options, lines):
    """Set subscripts and powers, and keep the bars of |0⟩ and Σ|c| from being read as markup."""

    def typeset(text):
        text = _SUBSCRIPT.sub(r"\1\\ :sub:`\2`\\ ", text.replace("|", r"\|"))
        return _POWER.sub(r"\\ :sup:`\1\2\3`\\ ", text)

    is_example = False
    for number, line in enumerate(lines):
        is_example = line.startswith(">>>") or (is_example and bool(line))
        if not is_example:
            parts = re.split(r"(``.*?``|`.*?`)", line)
            parts[::2] = map(typeset, parts[::2])
            lines[number] = "".join(parts)


def setup(app):
    app.add_config_value("contents", {}, "env")
    app.connect("source-read", add_contents)
    app.connect("source-read", add_gallery_scripts)
    app.connect("html-page-context", add_downloads)
    app.connect("html-page-context", link_summaries)
    app.connect("autodoc-process-docstring", typeset_docstring)
