"""The site. Its source is the whole checkout, so that links work as they do in the plain files.

`./run .ci/site` builds it.
"""

import re
from typing import Any

from docutils import nodes
from docutils.utils.math.latex2mathml import tex2mathml
from sphinx.ext.napoleon import Config, NumpyDocstring

import plasso_r

project, release = "plasso-r", plasso_r.__version__
root_doc = "docs/index"
include_patterns = ["README.md", "C*.md", "docs/*.md", "examples/README.md"]
extensions = ["myst_parser", "sphinx.ext.autodoc"]
myst_enable_extensions, myst_heading_anchors = ["dollarmath"], 3
default_role, highlight_language = "literal", "text"
autodoc_member_order, autodoc_typehints = "bysource", "none"
html_theme, html_title, html_show_copyright = "furo", f"plasso-r {release}", False
html_static_path, html_css_files = ["site.css"], ["site.css"]
html_math_renderer, smartquotes = "mathml", False


def add_contents(app: Any, page: str, source: list[str]) -> None:
    """The sidebar has the parts and the links of index.md."""
    if page != root_doc:
        return
    opening, *parts = source[0].split("\n## ")
    for part in parts:
        links = re.findall(r"^- \[(.*?)\]\((.*?)\.md\)", part, re.MULTILINE)
        entries = "".join(f"{title} <{path}>\n" for title, path in links)
        caption = part.partition("\n")[0]
        opening += f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n{entries}```\n"
    source[0] = "\n## ".join([opening, *parts])


def typeset(writer: Any, node: nodes.Element) -> None:
    """As MathML, which browsers draw with no script and no network."""
    tex = re.sub(r"\\(begin|end){aligned}", "", node.astext())
    mathml = tex2mathml(tex, as_block=True).replace("’", "′")
    writer.body.append(f'<div class="math-wrapper">{mathml}</div>')
    raise nodes.SkipNode


def lower_indices(app: Any, page: nodes.document) -> None:
    """The plain files write β_j, with one letter before the underscore."""
    for text in list(page.findall(nodes.Text)):
        parts = re.split(r"(?<![A-Za-z]{2})(?<=\S)_([a-z0-9]{1,2}|max)\b", text)
        if len(parts) > 1 and isinstance(text.parent, nodes.paragraph):
            pieces = [nodes.Text(parts[0])]
            for index, following in zip(parts[1::2], parts[2::2], strict=True):
                pieces += [nodes.subscript(text=index), nodes.Text(following)]
            text.parent.replace(text, pieces)


def is_foreign(app: Any, kind: str, name: str, member: Any, *_: Any) -> bool | None:
    """What a class inherits from pandas or scikit-learn has its own manual."""
    module = getattr(getattr(member, "fget", member), "__module__", None) or ""
    return None if module.startswith("plasso_r") else True


def as_markup(app: Any, kind: str, name: str, member: Any, options: Any, lines: list) -> None:
    """Docstrings are written for help(), where |β| and * are not markup, and a colon is no type."""
    plain = [re.sub(r"(`[^`]*`)|([|*])", lambda m: m[1] or f"\\{m[2]}", line) for line in lines]
    style = Config(
        napoleon_custom_sections=[("Attributes", "params_style")],
        napoleon_use_param=False,
        napoleon_use_rtype=False,
    )
    lines[:] = NumpyDocstring(plain, style, what="function").lines()


def setup(app: Any) -> None:
    app.connect("source-read", add_contents)
    app.connect("doctree-read", lower_indices)
    app.connect("autodoc-skip-member", is_foreign)
    app.connect("autodoc-process-docstring", as_markup)
    app.add_html_math_renderer("mathml", (typeset, None), (typeset, None))
