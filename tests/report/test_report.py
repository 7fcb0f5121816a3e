import html
import itertools
import re
import shutil
import subprocess
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from CoolProp.CoolProp import PropsSI
from toys import Mass

import thermoflow as tf
from thermoflow import Component, FluidPort, InputError, System
from thermoflow.plants.outcome import Outcome
from thermoflow.report import Flowsheet, ModeStrip, PhDiagram, Points, TablePanel, TimePlot, Trace, XYPlot
from thermoflow.report.display import thin
from thermoflow.report.flowsheet import flowsheet_svg
from thermoflow.report.layout import HALF_HEIGHT, HALF_WIDTH, Net, lay_out
from thermoflow.report.ph import ph_figure
from thermoflow.report.plot import plot_run
from thermoflow.report.studies import sweep_page

MARKUP = "</script><b id=bold>R&D"
CYCLE = {MARKUP: [(2e5, 400e3), (10e5, 440e3), (10e5, 250e3), (2e5, 250e3), (2e5, 400e3)]}


class Part(Component):
    inlet = FluidPort("in")
    outlet = FluidPort("out")


def ring(names):
    system = System()
    parts = [system.add(name, Part()) for name in names]
    for one, other in itertools.pairwise([*parts, parts[0]]):
        system.connect(one.outlet, other.inlet)
    return system


def outcome(panels):
    time = np.arange(0, 86401, 10)
    frame = pd.DataFrame(
        {"time": time, MARKUP: 275 + np.sin(time / 900), "mode": time // 30000, "power": 3e3}
    )
    units = {MARKUP: "K", "power": "W"}
    return Outcome(MARKUP, MARKUP, frame, units, {MARKUP: MARKUP}, [MARKUP], {MARKUP: MARKUP}, panels)


def drawn(page):
    """The page as an offline browser has drawn it, with no error in its console."""
    browser = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
    if browser is None:
        pytest.skip("needs chromium on PATH")
    # One message of our own shows that the console is being heard.
    page.write_text(page.read_text("utf-8") + "<script>console.error('heard')</script>")
    flags = "--headless --no-sandbox --disable-gpu --disable-background-networking"
    flags += " --enable-logging=stderr --dump-dom"
    offline = "--host-resolver-rules=MAP * ~NOTFOUND"
    command = [browser, *flags.split(), offline, f"--user-data-dir={page.parent / 'profile'}", page.as_uri()]
    shown = subprocess.run(command, capture_output=True, text=True, timeout=180, check=True)
    assert re.findall(r'CONSOLE.*?"(.*)", source', shown.stderr) == ["heard"]
    return re.sub(r"<script.*?</script>", "", shown.stdout, flags=re.DOTALL)


def test_the_report_draws_offline_in_a_browser_and_text_stays_text(tmp_path):
    plots = [
        TimePlot(
            MARKUP,
            [MARKUP],
            right=[Trace("power", style="area")],
            band=(274, 277),
            limits=[278],
            caption=MARKUP,
        ),
        ModeStrip("Modes", "mode", {0: MARKUP}, over=["power"]),
        XYPlot("Scatter", [Points(MARKUP, MARKUP, "power")], (MARKUP, "K"), ("Power", "W")),
        PhDiagram("Cycle", "R134a", CYCLE),
    ]
    others = [Flowsheet(ring([MARKUP, "b", "c"])), TablePanel("Table", [{MARKUP: MARKUP}])]
    page = outcome(plots + others).write(tmp_path)[2]
    body = drawn(page)
    assert len(re.findall(r'class="\w+ js-plotly-plot"', body)) == len(plots)
    legends = re.findall(r'<text class="legendtext"(?:"[^"]*"|[^>"])*>(.*?)</text>', body)
    assert [html.unescape(legend) for legend in legends].count(MARKUP) == len(plots)
    assert 'id="bold"' not in body


def test_thinning_keeps_every_peak():
    values = np.random.default_rng(0).normal(size=500_000)
    values[[7, 250_001, 499_998]] = 50, -50, 60
    rows = thin(values)
    assert len(rows) <= 4000 and {0, 7, 250_001, 499_998, 499_999} <= set(rows)


def test_plots_are_in_engineers_units():
    figure = plot_run([0, 7200], {"T": [273.15, 283.15], "p": [1e5, 2e5]}, {"T": "K", "p": "Pa"})
    assert [(list(trace.x), list(trace.y)) for trace in figure.data] == [([0, 2], [0, 10]), ([0, 2], [1, 2])]
    assert (figure.layout.yaxis.title.text, figure.layout.yaxis2.title.text) == ("°C", "bar")


def test_the_dome_is_coolprops():
    dome = ph_figure(PhDiagram("Cycle", "R134a", CYCLE)).data[1]
    for point, quality in ((10, 0), (-10, 1)):
        assert dome.x[point] * 1e3 == pytest.approx(
            PropsSI("H", "P", dome.y[point] * 1e5, "Q", quality, "R134a"), rel=1e-3
        )


def test_a_failed_plot_keeps_the_numbers(tmp_path):
    with pytest.raises(InputError, match="Did you mean 'power'"):
        outcome([TimePlot("Typo", ["powr"])]).write(tmp_path)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["kpis.json", "timeseries.csv"]


def test_lines_reach_their_boxes_and_pass_through_none():
    nets = [Net(tuple(boxes)) for boxes in ("ab", "bcd", "ce", "df", "efa", "ag", "gf")]
    drawing = lay_out("abcdefg", nets)

    def depth(point, box):
        x, y = drawing.centres[box]
        return min(HALF_WIDTH - abs(point[0] - x), HALF_HEIGHT - abs(point[1] - y))

    assert len(set(drawing.centres.values())) == 7
    for net, paths in zip(nets, drawing.branches, strict=True):
        assert all(any(depth(path[end], box) == 0 for path in paths for end in (0, -1)) for box in net.boxes)
        assert all(depth(point, box) < 0 for path in paths for point in path[1:-1] for box in "abcdefg")


def test_many_alike_parts_become_a_stack():
    svg = ElementTree.fromstring(flowsheet_svg(ring(["pump", *(f"case{i}" for i in range(40))])))
    assert {"pump", "case*", "40 \N{MULTIPLICATION SIGN} Part"} <= set(svg.itertext())


@pytest.mark.slow
def test_the_pages_of_studies_draw_offline_and_text_stays_text(tmp_path):
    name, system = MARKUP, tf.System()
    system.add(name, Mass(heat=10))
    comparison = tf.compare(system, {MARKUP: {}, "b": {f"{name}.C": 50}}, [f"{name}.T"], duration=9)
    grid = {f"{name}.C": [1, 2, -3], f"{name}.heat": {MARKUP: 1, "b": 2}}
    table = tf.sweep(system, grid, [f"{name}.T"], duration=9, workers=1)
    fit = tf.fit(system, tf.Case({f"{name}.T": pd.Series([301, 302.1], [1, 2])}, name=MARKUP), f"{name}.C")
    pages = {"compare": comparison.html(), "sweep": sweep_page(MARKUP, table), "fit": fit.html(MARKUP)}
    for kind, text in pages.items():
        (page := tmp_path / f"{kind}.html").write_text(text, encoding="utf-8")
        body = drawn(page)
        assert len(re.findall(r'class="\w+ js-plotly-plot"', body)) == 1 + (kind == "fit")
        assert 'id="bold"' not in re.sub(r'"[^"<>]*&lt;[^"]*"', "", body)


def test_notebooks_show_systems_and_results_with_text_as_text():
    name, system = MARKUP, tf.System()
    system.add(name, Mass(heat=10))
    fit = tf.fit(system, tf.Case({f"{name}.T": pd.Series([301, 302.1], [1, 2])}), f"{name}.C")
    results = [tf.assemble(system), tf.simulate(system, 1), tf.steady(system, hold=[name]), fit, outcome([])]
    for shown in (system, *results):
        assert "&lt;b id" in shown._repr_html_() and "<b id" not in shown._repr_html_()
