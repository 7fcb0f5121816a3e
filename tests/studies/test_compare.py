import json

import pandas as pd
import pytest
from toys import cooling_mass

import thermoflow as tf
from thermoflow.components import IsentropicCompressor
from thermoflow.report.studies import side_by_side
from thermoflow.systems import basic_cycle

MARKUP = '=<b id="bold">x</b>'


def test_variants_stand_side_by_side_and_a_failure_keeps_its_place(tmp_path):
    variants = {"base": {}, MARKUP: {"compressor": IsentropicCompressor(eta_is=0.35)}, "hot": {"T_cond": 500}}
    comparison = tf.compare(basic_cycle(), variants)
    assert comparison.table["power"][:2].tolist() == pytest.approx([342.062, 684.124], 1e-5)
    assert comparison["base"]["compressor.m_flow"] == pytest.approx(6.8973e-3, 1e-4)
    assert "684.1 (+100.0 %)" in repr(comparison) and "hot failed: No steady state" in repr(comparison)
    with pytest.raises(tf.InputError, match="hot has no result"):
        comparison["hot"]
    table, summary, page = comparison.write(tmp_path)
    assert pd.read_csv(table)["variant"][1] == "'" + MARKUP
    assert json.loads(summary.read_text("utf-8"))["variants"]["hot"]["power"] is None
    assert "<b id=" not in page.read_text("utf-8") + comparison._repr_html_()


def test_different_systems_are_simulated_and_overlaid():
    systems = {"light": cooling_mass(), "heavy": cooling_mass().with_values({"mass.C": 2000})}
    comparison = tf.compare(systems, outputs=["mass.T"], duration=200)
    assert comparison.table["mass.T"].tolist() == pytest.approx([282.707, 287.358], abs=3e-3)
    assert "(+4.65 K)" in repr(comparison) and comparison.html().count('class="timed"') == 1


def test_one_variant_is_no_comparison():
    with pytest.raises(tf.InputError, match="nothing to compare"):
        tf.compare(basic_cycle())


def test_a_change_from_or_to_a_negative_figure_is_a_difference_and_no_share():
    table = pd.DataFrame({"cost": [-0.1, -0.8], "gain": [2.0, -1.0], "error": "", "notes": ""}, ["a", "b"])
    table.attrs["units"] = {}
    assert side_by_side(table)["b"].tolist() == ["-0.8 (-0.7)", "-1 (-3)"]
