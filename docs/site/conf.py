"""Sphinx's settings. The site loads nothing from the network, and works from a folder."""

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.application import Sphinx
from sphinx.util.nodes import make_refnode
from sphinx.writers.html5 import HTML5Translator

import jmoead

project, release = "jmoead", jmoead.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
default_role = "code"  # Docstrings use Markdown's backticks.
autodoc_member_order = "bysource"
autodoc_preserve_defaults = True
autodoc_typehints = "none"  # The aliases of array types would bury the arguments.
napoleon_custom_sections = [("Attributes", "params_style")]
smartquotes_action = "D"  # Dashes only: the quotes in a docstring are those of Python.
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = "jmoead"
html_math_renderer = "mathml"
html_copy_source = html_show_copyright = html_use_index = html_domain_indices = False
html_show_search_summary = False  # It fetches pages, which a browser refuses from a folder.
html_static_path, html_css_files = ["style.css"], ["style.css"]


def _as_mathml(writer: HTML5Translator, node: nodes.Element) -> None:
    """Browsers draw MathML by themselves."""
    display = "block" if isinstance(node, nodes.math_block) else "inline"
    writer.body.append(convert(node.astext(), display=display))
    raise nodes.SkipNode


def _link_public_names(app: Sphinx, tree: nodes.document, page: str) -> None:
    """Make code such as `minimize` or `front.knee()` a link to its entry in the reference."""
    entries = app.env.domains.python_domain.objects
    for code in list(tree.findall(nodes.literal)):
        name = code.astext().partition("(")[0]
        guesses = [name, f"jmoead.{name}"]
        if "." in name:
            guesses.append(f"jmoead.{name[0].upper()}{name[1:]}")
        if page == "docs/api":  # Its tables leave out the module or the class.
            matches = [full for full in entries if full.endswith(f".{name}")]
            guesses += matches if len(matches) == 1 else []
        entry = next((entries[guess] for guess in guesses if guess in entries), None)
        is_plain = not isinstance(code.parent, nodes.reference | nodes.title)
        if entry and is_plain and (entry.objtype != "module" or page == "docs/api"):
            link = make_refnode(app.builder, page, entry.docname, entry.node_id, code.deepcopy())
            code.replace_self(link)


def setup(app: Sphinx) -> None:
    """Sphinx calls this."""
    app.add_html_math_renderer("mathml", (_as_mathml, None), (_as_mathml, None))
    app.connect("doctree-resolved", _link_public_names)
