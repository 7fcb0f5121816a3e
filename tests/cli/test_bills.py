import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from sites import daily

import thermoflow as tf
from thermoflow.cli import main
from thermoflow.report.bills import bill_panels
from thermoflow.report.page import render

PLANT = f"{Path(__file__).parents[1] / 'sites.py'}:build"
BROWSER = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)


@pytest.fixture
def thermoflow(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for name, column, values in (("spot", "price [EUR/MWh]", [50, 150]), ("other", "load [kW]", [1, 2])):
        daily(values, 4).rename(column).rename_axis("time").to_csv(f"{name}.csv")
    Path("rate.toml").write_text('energy = "spot"\ndemand = "10 EUR/kW"\n')

    def call(*words):
        with pytest.raises(SystemExit) as stopped:
            main([w.replace("PLANT", PLANT) for w in " ".join(words).split()])
        return stopped.value.code, "".join(capsys.readouterr())

    return call


def kpis():
    return json.loads(Path("out/kpis.json").read_text())["kpis"]


def test_a_planned_run_is_held_against_the_bill_as_built(thermoflow):
    files = "--tariff rate.toml --prices spot.csv --other-load other.csv"
    assert thermoflow("run PLANT --strategy planned --set replan=6h --out out", files)[0] == 0
    assert kpis()["cost_as_built"] == pytest.approx(12 * (3 * 0.05 + 4 * 0.15) + 40)
    assert kpis()["cost"] == pytest.approx(12 * 3.5 * 0.2 + 35, rel=1e-3)
    assert re.findall("<h2>(.*?)</h2>", Path("out/report.html").read_text("utf-8"))[1] == "The bill by month"


def test_a_shipped_plant_is_billed_by_the_tariff(thermoflow):
    words = (
        "run supermarket --strategy traditional --hours 0.5 --tariff rate.toml --prices spot.csv --out out"
    )
    code, printed = thermoflow(words)
    assert code == 0 and "billed afterwards" in printed
    assert kpis()["cost"] == pytest.approx(0.05 * kpis()["energy_kwh"] + 10 * kpis()["peak_kw"], rel=5e-3)


def test_size_takes_a_cost_per_unit(thermoflow):
    sizes = "--size store.capacity=72kWh,144kWh,300kWh --capital store.capacity=20/kWh"
    code, printed = thermoflow("size PLANT --prices spot.csv --hours 24 --out out", sizes)
    found = json.loads(Path("out/sizes.json").read_text())
    assert code == 0 and "Payback" in printed and found["currency"] == "EUR"
    assert found["kpis"]["capital_cost"] == pytest.approx(144 * 20)


@pytest.mark.parametrize(
    ("text", "words", "message"),
    [
        ('energy = "9 ct/kWh"\ndemand = "ten"\n', "", "line 2: demand"),
        ('energy = "9 ct/kWh"\n', "--prices spot.csv", 'energy = "spot"'),
        ('energy = "spot"\n', "", "prices"),
        ('energy = "9 ct/kWh"\n', "--solar-unit kW", "--solar too"),
    ],
)
def test_a_bad_tariff_is_named(thermoflow, text, words, message):
    Path("rate.toml").write_text(text)
    code, printed = thermoflow("run PLANT --tariff rate.toml", words)
    assert code == 2 and message in printed


def drawn(page, folder):
    """The page after its scripts have run, in a browser that can resolve no host."""
    flags = "--headless --no-sandbox --disable-gpu --disable-background-networking --enable-logging=stderr"
    command = [BROWSER, *flags.split(), "--host-resolver-rules=MAP * ~NOTFOUND", f"--user-data-dir={folder}"]
    done = subprocess.run(
        [*command, "--dump-dom", page.resolve().as_uri()],
        capture_output=True,
        encoding="utf-8",
        timeout=300,
        check=True,
    )
    assert not re.findall(r"CONSOLE.*(?:Uncaught|Refused|violates).*", done.stderr)
    return re.sub(r"<script.*?</script>", "", done.stdout, flags=re.DOTALL)


@pytest.mark.slow
@pytest.mark.skipif(BROWSER is None, reason="needs Chromium or Chrome on the PATH")
def test_the_report_of_a_year_draws_in_a_browser_offline(tmp_path):
    if sys.platform == "linux":
        import resource

        if resource.getrlimit(resource.RLIMIT_AS)[0] != resource.RLIM_INFINITY:
            pytest.skip("Chromium cannot start under ulimit -v")
    tariff = tf.Tariff(daily([50, 150], 365, "2025-01-01"), demand=10, currency="EUR")
    planned, built = (daily(day, 365, "2025-01-01") for day in ([3e3, 1e3], [0, 4e3]))
    panels = bill_panels(tariff.bill(planned), tariff.bill(built), {"Power": planned}, "EUR", True)
    summary = {"system": "a", "strategy": "b", "units": {}, "currency": "EUR", "kpis": {}, "notes": []}
    page = tmp_path / "report.html"
    page.write_text(
        render(summary | {"settings": {}, "versions": {}}, pd.DataFrame({"time": [0, 1]}), panels), "utf-8"
    )
    bars, heat, table = drawn(page, tmp_path / "profile").split("<section")[1:4]
    assert bars.count('<g class="point">') == 24 and "As built, in all" in bars and "Dec 2025" in bars
    assert re.search(r'<g class="hm"><image[^>]*href="data:image/png', heat)
    assert f"{365 * 12 * 0.3 + 360:,.0f}" in table
