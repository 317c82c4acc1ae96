"""Sphinx settings for `make docs`.

The source folder is the repository's root, so that one relative link between a page and a tutorial
works on the site, in JupyterLab and in the repository.
"""

import logging
import re
import shutil
import sys
from pathlib import Path

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx

import tvent_pp

sys.path.insert(0, str(Path(__file__).parent))

project = "tvent_pp"
release = tvent_pp.__version__
extensions = [
    "myst_nb",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.napoleon",
    "charts",
]

root_doc = "docs/index"
include_patterns = ["docs/*.md", "docs/gallery/*.md", "docs/reference/*.rst", "tutorials/*.ipynb"]
exclude_patterns = [".*", "**/.ipynb_checkpoints", "build"]

myst_heading_anchors = 4
nb_execution_mode = "off"
nb_ipywidgets_js = {}  # these scripts would come from another host

logging.getLogger("pytensor").setLevel(logging.WARNING)

# reference.md lists the public names, and each build writes their pages into docs/reference.
templates_path = [str(Path(__file__).with_name("templates"))]
autosummary_filename_map = {  # some file systems cannot tell Fit from fit
    f"tvent_pp.{name}": f"tvent_pp.{name}-class"
    for name in tvent_pp.__all__
    if name != name.lower() and name.lower() in tvent_pp.__all__
}

default_role = "code"
autodoc_member_order = "groupwise"
autodoc_preserve_defaults = True
napoleon_google_docstring = False
napoleon_use_ivar = True
napoleon_use_rtype = False
python_maximum_signature_line_length = 88
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = "tvent_pp"
html_static_path = ["static"]
html_css_files = ["site.css"]
html_search_scorer = str(Path(__file__).with_name("scorer.js"))
smartquotes = False  # a quoted option must paste as it reads
html_copy_source = False
html_show_copyright = False
html_show_search_summary = False  # a browser may not fetch the excerpts from file://

# The members of a model that only the package itself calls.
_INTERNAL = {"extended", "given", "labels_along", "min_size", "predictions", "refit", "rewound"}


def _skip_internal(
    app: Sphinx, kind: str, name: str, member: object, skip: bool, options: object
) -> bool | None:
    return True if name in _INTERNAL else None


def _hide_constructor(app: Sphinx, kind: str, name: str, member: object, *_: object) -> object:
    """Results come from functions, and their constructors are private."""
    is_result = isinstance(member, type) and issubclass(member, tvent_pp.Result)
    return ("", None) if is_result else None


def _escape(app: Sphinx, kind: str, name: str, member: object, _: object, lines: list) -> None:
    """In the docstrings' prose, |x| is no substitution, and the attribute labels_ is no link."""
    for number, line in enumerate(lines):
        lines[number] = line = re.sub(r"^(:(?:ivar|vartype) \w+)_:", r"\1\\_:", line)
        if not line.lstrip().startswith((">>>", "...", ":type", ":vartype")):
            lines[number] = re.sub(r"(`+[^`]*`+)|\|", lambda found: found[1] or r"\|", line)


def _remove_old_reference(app: Sphinx, config: object) -> None:
    shutil.rmtree(Path(app.srcdir, "docs", "reference"), ignore_errors=True)


def _link_names(app: Sphinx, page: nodes.document) -> None:
    """Inline code that starts with a name such as `tv.fit` links to that name's page."""
    for link in page.findall(addnodes.pending_xref):
        if link["reftarget"].islower():  # in a type, "shape" is a word and not Ladder.shape
            link.attributes.pop("refspecific", None)
    for code in list(page.findall(nodes.literal)):
        found = re.match(r"tv(\.[\w.]+)", code.astext())
        if found and not isinstance(code.parent, nodes.reference | nodes.title | nodes.inline):
            link = addnodes.pending_xref(
                "", code.deepcopy(), refdomain="py", reftype="obj", reftarget=f"tvent_pp{found[1]}"
            )
            code.replace_self(link)


def _write_entrance(app: Sphinx, error: Exception | None) -> None:
    page = f'<!doctype html><meta http-equiv="refresh" content="0; url={root_doc}.html">\n'
    Path(app.outdir, "index.html").write_text(page, encoding="utf-8")


def setup(app: Sphinx) -> None:
    app.connect("config-inited", _remove_old_reference)
    app.connect("doctree-read", _link_names)
    app.connect("autodoc-skip-member", _skip_internal)
    app.connect("autodoc-process-signature", _hide_constructor)
    app.connect("autodoc-process-docstring", _escape)
    app.connect("build-finished", _write_entrance)
