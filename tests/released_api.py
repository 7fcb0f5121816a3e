"""Compares the public surface with the released commit's, by griffe.

`python tests/released_api.py` prints the breaks. With `--names` it prints the release's names instead.
"""

import io
import shutil
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

import griffe

from thermoflow._forwarding import forwarded_attributes

ROOT = Path(__file__).resolve().parents[1]
RELEASE = "97a24b4"
_FOLDERS = {"thermoflow": "", "components": "components", "systems": "systems"}


def as_installed(checkout, folder):
    """Copy the source into `folder`, laid out like the wheel."""
    for source, place in _FOLDERS.items():
        shutil.copytree(checkout / source, folder / "thermoflow" / place, ignore=lambda *_: ["__pycache__"])
    return folder


def load(folder):
    return griffe.load("thermoflow", search_paths=[folder], try_relative_path=False, allow_inspection=False)


def released(folder):
    archive = subprocess.run(["git", "-C", ROOT, "archive", RELEASE, *_FOLDERS], capture_output=True)
    if archive.returncode:
        raise RuntimeError(f"This needs commit {RELEASE}: use a full clone, or run git fetch --unshallow.")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder / "checkout", filter="data")
    return load(as_installed(folder / "checkout", folder))


def with_forwarding(package):
    """Show griffe what the table of moved modules and names adds at run time."""
    for owner, lost in forwarded_attributes().items():
        module = package.modules_collection[owner]
        for attribute, (home, name) in lost.items():
            target = package.modules_collection[f"{home}.{name}" if name else home]
            module.set_member(attribute, griffe.Alias(attribute, target))
    return package


def breaks(old, new):
    return sorted({_described(f) for f in _compared(old, with_forwarding(new)) if not _is_harmless(f)})


def _is_harmless(found):
    if found.kind is griffe.BreakageKind.PARAMETER_CHANGED_DEFAULT:  # an empty default that stays empty
        return (str(found.old_value.default), str(found.new_value.default)) == ("list()", "()")
    # A declaration's text or a table's content may change, as where a wrong value is corrected.
    return found.kind is griffe.BreakageKind.ATTRIBUTE_CHANGED_VALUE


def _compared(old, new):
    """Hands griffe one resolved pair at a time, as it does not look behind what has become an alias."""
    members = new.all_members
    for name, member in old.all_members.items():
        if not _is_public(member):
            continue
        if name not in members:
            yield griffe.ObjectRemovedBreakage(member, member, None)
            continue
        then, now = (item.final_target if item.is_alias else item for item in (member, members[name]))
        if not (then.is_module and now.is_module):
            sides = griffe.Module("then"), griffe.Module("now")
            sides[0].members[name], sides[1].members[name], then.public = then, now, True
            yield from griffe.find_breaking_changes(*sides)
        if then.kind is now.kind and (then.is_module or then.is_class):
            yield from _compared(then, now)


def _is_public(member):
    """What a module defines counts, whether or not `__all__` lists it."""
    return member.is_public or not (member.is_alias or member.name.startswith("_"))


def _described(found):
    parameter = next((v for v in (found.old_value, found.new_value) if isinstance(v, griffe.Parameter)), None)
    return f"{found.obj.path}{f'({parameter.name})' if parameter else ''}: {found.kind.value}"


def names(module):
    """A line for each public module: its path, and what it defines or lists in `__all__`."""
    own = [
        name
        for name, member in module.members.items()
        if name[0] != "_" and (member.is_exported or not (member.is_alias or member.is_module))
    ]
    yield " ".join([module.path, *sorted(own)])
    for name, member in sorted(module.members.items()):
        if name[0] != "_" and not member.is_alias and member.is_module:
            yield from names(member)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as then, tempfile.TemporaryDirectory() as now:
        old = released(Path(then))
        if "--names" in sys.argv:
            print(*names(old), sep="\n")
        else:
            sys.exit("\n".join(breaks(old, load(as_installed(ROOT, Path(now))))) or 0)
