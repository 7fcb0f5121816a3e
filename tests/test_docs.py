"""Runs the Python blocks of each page in order. One after the line `<!-- slow -->` is left to `-m slow`.

So marked, a shell block of thermoflow's commands runs too. A block with a `title` is saved under that name.
"""

import re
import runpy
import shlex
import subprocess
import sys
import types
from pathlib import Path

import pytest

import thermoflow as tf
from thermoflow.solvers.native import compiler

ROOT = Path(__file__).resolve().parents[1]
BLOCK = re.compile(
    r'(?P<slow>^<!-- slow -->\s*\n)?^```(?P<kind>python|sh)(?: title="(?P<file>[^"]+)")?\n(?P<code>.*?)^```',
    re.MULTILINE | re.DOTALL,
)


def in_python(block):
    if block["file"]:
        return f"__import__('pathlib').Path({block['file']!r}).write_text({block['code']!r}, 'utf-8')"
    if block["kind"] == "python":
        return block["code"]
    commands = [
        [sys.executable, "-m", "thermoflow.cli", *shlex.split(line)[1:]]
        for line in block["code"].splitlines()
    ]
    return "\n".join(f"__import__('subprocess').run({command!r}, check=True)" for command in commands)


def blocks_of(text):
    """Each block, padded so that errors give the page's line numbers, and whether it is slow."""
    return [
        ("\n" * text.count("\n", 0, found.start("code")) + in_python(found), bool(found["slow"]))
        for found in BLOCK.finditer(text)
        if found["kind"] == "python" or found["slow"]
    ]


def cases():
    for page in [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]:
        blocks = blocks_of(page.read_text(encoding="utf-8"))
        if quick := [code for code, is_slow in blocks if not is_slow]:
            yield pytest.param(page, quick, id=page.name)
        if len(quick) < len(blocks):
            everything = [code for code, _ in blocks]
            yield pytest.param(page, everything, id=f"{page.name}-whole", marks=pytest.mark.slow)


@pytest.mark.filterwarnings("error::thermoflow.errors.PlausibilityWarning")
@pytest.mark.parametrize(("page", "blocks"), list(cases()))
def test_the_examples_of_a_page_run(page, blocks, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("plotly.io.show", lambda *_, **__: None)
    # Dataclasses and pickling look a class's module up by name.
    module = types.ModuleType("example")
    monkeypatch.setitem(sys.modules, module.__name__, module)
    if any("export_fmu(" in code for code in blocks) and not compiler():
        pytest.skip("exporting needs a C compiler")
    monkeypatch.syspath_prepend(tmp_path)
    for code in blocks:
        exec(compile(code, str(page), "exec"), vars(module))
    for file in tmp_path.glob("*.py"):
        sys.modules.pop(file.stem, None)


def test_blocks_keep_their_lines_and_their_marks():
    text = "# Title\n```python\na\n```\n```sh\nb\n```\n<!-- slow -->\n\n```python\nc\n```\n"
    assert blocks_of(text) == [("\n\na\n", False), ("\n" * 10 + "c\n", True)]


def test_the_component_reference_is_current():
    reference = runpy.run_path(str(ROOT / "docs" / "reference.py"))
    assert reference["PAGE"].read_text(encoding="utf-8") == reference["page"](), "run `make reference`"


def test_links_between_pages_lead_somewhere():
    for page in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]:
        for target, anchor in re.findall(r"\]\(([^)#:]*)#?([^):]*)\)", page.read_text(encoding="utf-8")):
            path = page.parent / target if target else page
            assert path.exists(), f"{page.name} links to {target}"
            if anchor:
                headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
                assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


@pytest.mark.slow
def test_the_guide_to_components_names_each():
    guide = (ROOT / "docs" / "which-component.md").read_text(encoding="utf-8")
    equipment = [name for name in tf.components.__all__ if not name.endswith(("Base", "TwoPort"))]
    assert [name for name in equipment if f"`{name}`" not in guide] == []


@pytest.mark.slow
def test_the_manual_builds_strictly_and_loads_nothing_from_the_network(tmp_path):
    subprocess.run([sys.executable, "-m", "mkdocs", "build", "--site-dir", tmp_path], cwd=ROOT, check=True)
    for page in tmp_path.rglob("*.html"):
        assert not re.findall(r'<(?:script|link|img)[^>]*"(?:https?:)?//', page.read_text(encoding="utf-8"))
    api = (tmp_path / "api.html").read_text(encoding="utf-8")
    assert [
        name for name in tf.__all__ if name != "__version__" and f'id="thermoflow.{name}"' not in api
    ] == []
