"""The manual as a site. Its home page and its API reference are made from other pages."""

import inspect
import re
from enum import Enum
from pathlib import Path

import vpsolver

project = "vpsolver"
release = vpsolver.__version__
html_theme = "furo"
html_show_copyright = False
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]

myst_heading_anchors = 3
nb_execution_mode = "off"  # The tests run the notebook.
default_role = "py:obj"
add_module_names = False
autodoc_member_order = "bysource"
autodoc_default_options = {"members": True, "inherited-members": "BaseException, str, tuple, int"}
autodoc_typehints = "none"  # `_signature` writes them.
napoleon_attr_annotations = False
napoleon_use_param = False
napoleon_custom_sections = [("Attributes", "params_style")]
python_maximum_signature_line_length = 90

_DOCS = Path(__file__).parent


def _home() -> str:
    """Return the README, with its table of pages as the site's contents."""
    text = (_DOCS.parent / "README.md").read_text("utf-8").replace("](docs/", "](")
    table = "\n".join(line for line in text.split("## Manual")[1].splitlines() if line[:1] == "|")
    parts = re.split(r"\*\*(\w+)\*\*", table)
    for caption, rows in zip(parts[1::2], parts[2::2], strict=True):
        pages = re.findall(r"\]\(([\w-]+)\.\w+\)", rows)
        if caption == "Reference":
            pages.append("reference")
        text += "\n".join(["\n```{toctree}", ":hidden:", f":caption: {caption}", *pages, "```\n"])
    return text


def _reference() -> str:
    """Return a section for each row of the tables of names in api.md, with their docstrings."""
    tables = (_DOCS / "api.md").read_text("utf-8").partition("\n## ")[0]
    blocks = ["API reference\n============="]
    for topic, names in re.findall(r"^\| (.+?) \| (`.+?`) \|", tables, re.MULTILINE):
        module = topic.strip("`") if topic.startswith("`") else "vpsolver"
        title = topic.strip("`") if topic.startswith("`") else topic[0].upper() + topic[1:]
        blocks.append(f"{title}\n{'-' * len(title)}")
        for name in re.findall(r"`(\w+)`", names):
            thing = getattr(__import__(module, fromlist=[name]), name)
            kind = (
                "class" if isinstance(thing, type) else "function" if callable(thing) else "module"
            )
            blocks.append(f".. auto{kind}:: {module}.{name}")
    return "\n\n".join(blocks) + "\n"


def _write_pages(_) -> None:
    (_DOCS / "index.md").write_text(_home(), "utf-8")
    (_DOCS / "reference.rst").write_text(_reference(), "utf-8")


def _signature(app, what, name, thing, options, signature, returned):
    """Give a signature as the source has it. Sphinx would spell each short type name out."""
    if what not in ("class", "function", "method") or (what == "class" and issubclass(thing, Enum)):
        return None
    found, parts = inspect.signature(thing), []
    for parameter in found.parameters.values():
        if parameter.name != "self" and not parameter.name.startswith("_"):
            if parameter.kind is parameter.KEYWORD_ONLY and "*" not in parts:
                parts.append("*")
            parts.append(re.sub(r": '(.*?)'", r": \1", str(parameter), count=1))
    returned = found.return_annotation
    shown = what != "class" and isinstance(returned, str)
    return f"({', '.join(parts).replace('<factory>', '...')})", returned if shown else None


def setup(app) -> None:
    """Make the two pages, which git ignores, before Sphinx reads the folder."""
    app.connect("autodoc-process-signature", _signature)
    app.connect("builder-inited", _write_pages)
