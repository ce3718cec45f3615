"""What the manual says of the command, the signatures, the notebook and the citation is true.

``python -m tests.test_manual`` rewrites the table of options in docs/command-line.md.
"""

import inspect
import re
from collections import defaultdict
from importlib import import_module
from pathlib import Path

import click
import nbformat
import yaml
from nbclient import NotebookClient

import vpsolver as vp
from docs import gallery
from tests.releases.surface import MODULES
from vpsolver.cli import main

ROOT = Path(__file__).parents[1]
PAGE = ROOT / "docs/command-line.md"
TABLE = re.compile(r"^\| option \| commands \|.*?\n\n", re.MULTILINE | re.DOTALL)


def commands(group=main, prefix=""):
    for name, command in group.commands.items():
        if isinstance(command, click.Group):
            yield from commands(command, f"{prefix}{name} ")
        else:
            yield prefix + name, command


def option_table():
    """Return a row for each option, with all the commands in which it means the same."""
    owners, everyone = defaultdict(list), dict(commands())
    for name, command in everyone.items():
        context = click.Context(command)
        for option in command.params:
            if isinstance(option, click.Option) and not option.hidden:
                owners[_cells(option, context)].append(name)
    readers = {name for name in everyone if not name.startswith("generate")}
    rows = ["| option | commands | meaning | default |", "| --- | --- | --- | --- |"]
    for (flag, meaning, default), names in sorted(owners.items(), key=_rank):
        others = sorted(readers - set(names))
        listed = ", ".join(f"`{name}`" for name in names)
        if set(names) <= readers and len(others) < 3:
            listed = "all but " + ", ".join(f"`{name}`" for name in ["generate", *others])
        rows.append(f"| `{flag}` | {listed} | {meaning} | {default} |")
    return "\n".join(rows) + "\n\n"


def _cells(option, context):
    flag, meaning = ", ".join(option.opts), " ".join((option.help or "").split())
    if isinstance(option.type, click.Choice) and len(option.type.choices) == 1:
        flag += f" {option.type.choices[0]}"
    elif isinstance(option.type, click.Choice):
        flag += " CHOICE"
        meaning += f" One of {', '.join(f'`{choice}`' for choice in option.type.choices)}."
    elif not option.is_flag:
        flag += f" {option.make_metavar(context)}"
    default = option.default
    shown = isinstance(default, str | int | float) and not isinstance(default, bool)
    if option.required:
        default = "required"
    elif shown:
        default = f"`{default:g}`" if isinstance(default, float) else f"`{default}`"
    else:
        default = ""
    return flag, meaning.replace("|", r"\|"), default


def _rank(row):
    (flag, _, _), names = row
    return names[0].startswith("generate"), flag.split("--")[-1], -len(names)


def test_the_table_of_options_is_that_of_the_commands():
    assert TABLE.search(PAGE.read_text("utf-8"))[0] == option_table(), __doc__


def test_every_option_says_what_it_means():
    options = [(name, option) for name, command in commands() for option in command.params]
    assert [
        (name, o.name) for name, o in options if isinstance(o, click.Option) and not o.help
    ] == []


def test_every_option_that_a_page_names_exists():
    flags = {flag for _, command in commands() for o in command.params for flag in o.opts}
    of_other_programs = ("performance", "from-vpsolver")
    pages = [path for path in (ROOT / "docs").glob("*.md") if path.stem not in of_other_programs]
    named = {
        flag for page in pages for flag in re.findall(r"`(--[a-z-]+)", page.read_text("utf-8"))
    }
    assert named - flags - {"--help", "--version"} == set()


def test_public_signatures_name_their_types_briefly():
    wordy = set()
    for path, listed in MODULES.items():
        module = import_module(path)
        for thing in (getattr(module, n) for n in (listed.split() if listed else module.__all__)):
            members = inspect.getmembers(thing, inspect.isroutine) if inspect.isclass(thing) else []
            for name, function in [(thing.__name__, thing), *members]:
                if name == "__init__" or not name.startswith("_"):
                    types = map(str, getattr(function, "__annotations__", {}).values())
                    wordy |= {(thing.__name__, t) for t in types if len(t) > 60 or "vpsolver." in t}
    assert wordy == set()


def test_the_notebook_ends_in_a_plotted_and_certified_packing():
    notebook = nbformat.read(ROOT / "docs/notebook.ipynb", as_version=4)
    stored = notebook.cells[-1].outputs[0].text
    NotebookClient(notebook, timeout=300).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    assert any(kind.startswith("image/") for output in outputs for kind in output.get("data", ()))
    assert outputs[-1].text == stored
    assert stored.startswith("fully certified")


def test_the_citation_is_of_this_version_and_refers_to_the_paper():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text("utf-8"))
    assert citation["version"] == vp.__version__
    assert citation["references"][0]["url"].endswith("1502.02899")


def test_the_paper_is_dated_as_a_report_and_the_readme_credits_every_reference():
    references = yaml.safe_load((ROOT / "CITATION.cff").read_text("utf-8"))["references"]
    assert [reference["year"] for reference in references] == [2013, 2016, 2016]
    readme = " ".join((ROOT / "README.md").read_text("utf-8").split())
    assert all(reference["title"] in readme for reference in references)


def test_each_variant_of_the_gallery_has_a_source():
    page = (ROOT / "docs/gallery.md").read_text("utf-8")
    variants = [heading.lower() for heading in re.findall("^## (.*)", page, re.MULTILINE)]
    assert re.findall(r"^\| (\w.*?) \|", page, re.MULTILINE) == ["variant", *variants[:-1]]


def test_the_gallery_shows_every_function_of_its_file():
    shown = re.findall(":pyobject: (.*)", (ROOT / "docs/gallery.md").read_text("utf-8"))
    assert shown == re.findall(r"^def (\w+)", inspect.getsource(gallery), re.MULTILINE)


if __name__ == "__main__":
    PAGE.write_text(TABLE.sub(lambda _: option_table(), PAGE.read_text("utf-8")), "utf-8")
