"""How the time to read a file grows with its rows, beside pandas.read_csv told the exact format."""

from __future__ import annotations

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from harness import faster, growth, in_turns, require_same

import thermoflow as tf

SPELLING = "%d.%m.%Y %H:%M"


def write(path: Path, rows: int) -> None:
    stamps = pd.date_range("2020-01-01", periods=rows, freq="15min", tz="Europe/Berlin").strftime(SPELLING)
    prices = np.random.default_rng(0).normal(80, 40, rows).round(2)
    pd.DataFrame({"Zeit (CET)": stamps, "Preis [€/MWh]": prices}).to_csv(
        path, sep=";", decimal=",", index=False
    )


def with_pandas(path: Path) -> pd.DataFrame:
    return pd.read_csv(path, sep=";", decimal=",", index_col=0, parse_dates=True, date_format=SPELLING)


def main() -> None:
    taken = []
    with tempfile.TemporaryDirectory() as folder:
        for rows, target in ((17_520, None), (175_200, 1 / 3)):
            write(path := Path(folder, "prices.csv"), rows)
            (ours, series), (theirs, frame) = in_turns(
                partial(tf.read_series, path), partial(with_pandas, path), 5
            )
            require_same("The sum of the prices", series.sum(), frame.iloc[:, 0].sum(), 1e-12)
            faster(f"Reading {rows:,} rows", ours, "read_csv, told the format", theirs, target)
            taken.append(ours)
        growth("Reading ten times the rows", *taken, at_most=12)
        # pandas is at its quickest on ISO dates with no zone.
        series.tz_convert(None).to_csv(path)
        plain = partial(pd.read_csv, path, index_col=0, parse_dates=True, date_format="ISO8601")
        (ours, series), (theirs, frame) = in_turns(partial(tf.read_series, path), plain, 5)
        require_same("The sum of the prices", series.sum(), frame.iloc[:, 0].sum(), 1e-12)
        faster(f"Reading {rows:,} rows with ISO dates", ours, "read_csv, told the format", theirs, 1 / 3)


if __name__ == "__main__":
    main()
