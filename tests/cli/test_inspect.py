from pathlib import Path

import pytest

from thermoflow import InputError
from thermoflow.cli import main
from thermoflow.cli.options import RunOptions

ROOT = Path(__file__).parents[2]
EXPORTS = ROOT / "tests" / "data" / "files"


@pytest.fixture
def inspect(capsys, monkeypatch):
    monkeypatch.chdir(EXPORTS)

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main(["inspect", *map(str, arguments)])
        return stop.value.code, "".join(capsys.readouterr())

    return run


def test_it_prints_what_the_docs_show(inspect):
    code, text = inspect("aemo.csv")
    assert code == 0 and f"inspect aemo.csv\n{text}```" in (ROOT / "docs/files.md").read_text(
        encoding="utf-8"
    )


@pytest.mark.parametrize(
    ("arguments", "code", "words"),
    [
        (["meter-cumulative.csv"], 0, ["demand", "28.8 to 54.1 kWh", "running total"]),
        (["meter-cumulative.csv", "--no-meter"], 0, ["152000 to", "Assumed   nothing"]),
        (["dwd-try.dat"], 0, ["a typical year", "irradiance: 0 to 150 W/m2, mean 47.5"]),
        (["home-assistant.csv"], 0, ["2 blanks", "taken to be in degC (--unit)"]),
        (["pvgis-local-prices.csv"], 0, ["none named (--tz)"]),
        (
            ["pvgis-local-prices.csv", "--tz", "Europe/Athens", "--stamps", "end"],
            0,
            ["2023-07-14 23:00+03:00"],
        ),
        (["smard-english.csv"], 0, ["none chosen", "'France [€/MWh] Calculated resolutions': 32.1 to 95.28"]),
        (["energinet.json"], 2, ["mixes DK1, DK2", "--area"]),
        (["unit-column.csv", "--as", "prices"], 2, ["15 min", "Problem", "not a price"]),
        (["absent.csv"], 2, ["Cannot read absent.csv"]),
    ],
)
def test_what_it_says(inspect, arguments, code, words):
    found, text = inspect(*arguments)
    assert found == code and [word for word in words if word not in text] == []


def test_gaps(inspect, tmp_path):
    rows = [f"2024-05-14 {hour}:00,1" for hour in range(24) if hour not in (5, 6, 20)]
    (path := tmp_path / "gaps.csv").write_text("\n".join(["time,x", *rows]))
    assert "2: 2024-05-14 05:00 to 2024-05-14 07:00, 2024-05-14 20:00 to" in inspect(path)[1]


def test_a_run_takes_the_same_options():
    files = {"prices": EXPORTS / "awattar.json", "demand": EXPORTS / "meter-cumulative.csv"}
    request = RunOptions(**files, stamps="demand=end", meter=False, missing="55.2").request("")
    assert (request.demand.index[0].hour, request.demand.iloc[0]) == (23, 152_000)
    assert request.prices.index[0].hour == 22 and request.prices.isna().sum() == 1
    with pytest.raises(InputError, match="prices=end or demand=end"):
        RunOptions(**files, stamps="end").request("")
