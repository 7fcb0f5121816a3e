"""MkDocs hooks: the pages from outside docs/, and the API reference. `make docs` builds the site."""

from __future__ import annotations

import json
import posixpath
import re
from pathlib import Path
from typing import Any

import griffe
from mkdocs.structure.files import File, Files, InclusionLevel

import thermoflow as tf

ROOT = Path(__file__).resolve().parents[1]
_LINK = re.compile(r"(?<=\]\()[^)#:\s]+(?=[#)])")
_DOCTEST = re.compile(r"^>>> .*(?:\n.+)*", re.MULTILINE)
_TOPICS = {
    "Describing a plant": ("modeling", "assembly", "media"),
    "Solving": ("solvers", "reduction"),
    "Planning and control": ("control",),
    "Studies and export": ("studies", "export"),
    "Files and tariffs": ("data",),
    "Results": ("results",),
}


class FencedExamples(griffe.Extension):
    """Markdown would take a docstring's `>>>` for a quotation."""

    def on_object(self, *, obj: griffe.Object, **_: Any) -> None:
        if obj.docstring:
            obj.docstring.value = _DOCTEST.sub("```pycon\n\\g<0>\n```", obj.docstring.value)


def api_page() -> str:
    topics = {package: topic for topic, packages in _TOPICS.items() for package in packages}
    entries: dict[str, list[str]] = {topic: [] for topic in (*_TOPICS, "Errors and the rest")}
    for home, names in tf._HOMES.items():
        entries[topics.get(home.partition(".")[0], "Errors and the rest")] += names.split()
    lines = ["# API reference", "Each name is `tf.NAME`. The equipment has [its own page](components.md)."]
    for topic, names in entries.items():
        lines += [f"## {topic}", *(f"::: thermoflow.{name}" for name in sorted(names, key=str.lower))]
    return "\n\n".join(lines)


def _address(source: str) -> str:
    """Where a file or folder of the repository stands in the site."""
    if source.startswith("docs/"):
        return source.removeprefix("docs/")
    return {"README.md": "index.md"}.get(source, source if source.endswith(".md") else f"source/{source}.md")


def _text(source: str) -> str:
    path = ROOT / source
    if path.suffix == ".md":
        return path.read_text(encoding="utf-8")
    if path.is_dir():
        names = sorted(item.name for item in path.iterdir() if item.suffix in (".py", ".ipynb"))
        return "\n".join([f"# {source}/\n", *(f"- [{name}]({path.name}/{name})" for name in names)])
    if path.suffix == ".ipynb":
        cells = json.loads(path.read_text(encoding="utf-8"))["cells"]
        forms = {"code": "```python\n{}\n```"}
        return "\n\n".join(
            forms.get(cell["cell_type"], "{}").format("".join(cell["source"])) for cell in cells
        )
    return f"# {source}\n\n````{path.suffix[1:] or 'text'}\n{path.read_text(encoding='utf-8')}\n````"


def on_files(files: Files, config: Any) -> Files:
    """Links are written for the repository. What they lead to outside docs/ becomes a page too."""
    sources = ["README.md", *(f"docs/{file.src_uri}" for file in files.documentation_pages())]

    def relinked(source: str) -> str:
        def link(found: re.Match[str]) -> str:
            target = posixpath.normpath(posixpath.join(posixpath.dirname(source), found[0]))
            if not (ROOT / target).exists():
                return found[0]
            if target not in sources and not target.startswith("docs/"):
                sources.append(target)
            return posixpath.relpath(_address(target), posixpath.dirname(_address(source)) or ".")

        return _text(source) if source.endswith(".py") else _LINK.sub(link, _text(source))

    for source in sources:  # it grows as links are followed
        address = _address(source)
        if (old := files.get_file_from_path(address)) is not None:
            files.remove(old)
        listed = InclusionLevel.NOT_IN_NAV if address.startswith("source/") else InclusionLevel.INCLUDED
        files.append(File.generated(config, address, content=relinked(source), inclusion=listed))
    files.append(File.generated(config, "api.md", content=api_page()))
    return files
