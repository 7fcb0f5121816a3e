"""Holds the table of the papers' claims in docs/validation.md to what the plants give."""

import re
from pathlib import Path

import numpy as np

_PAGE = Path(__file__).resolve().parents[1] / "docs" / "validation.md"


def printed(plant):
    """The numbers in the column "Here", by claim."""
    table = _PAGE.read_text(encoding="utf-8").partition("## The papers' claims")[2].partition("\n## ")[0]
    rows = [[cell.strip() for cell in line.split("|")[1:-1]] for line in table.splitlines()]
    return {
        row[1]: [float(n.replace(",", "")) for n in re.findall(r"-?\d+(?:,\d{3})*(?:\.\d+)?", row[3])]
        for row in rows
        if row[:1] == [plant]
    }


def assert_claims(plant, found):
    """`found` maps each of the plant's claims to its figures and their absolute tolerance."""
    table, drifted = printed(plant), []
    for claim, (figures, tolerance) in found.items():
        figures = np.ravel(figures).astype(float)
        print(f"{plant} | {claim} | {figures.round(4).tolist()}")
        if len(table.get(claim, ())) != len(figures) or not np.abs(figures - table[claim]).max() <= tolerance:
            drifted.append(f"{claim}: {figures.round(4).tolist()}, but the table has {table.get(claim)}")
    assert not drifted, "\n".join(drifted)
    assert list(table) == list(found)
