from thermoflow.report.display import kpi_rows


def test_figures_that_differ_only_in_their_unit_get_labels_of_their_own():
    kpis = {"shortfall_kwh": 2.5, "shortfall_h": 3, "margin_k": 1, "margin_bar": 2, "energy_kwh": 9}
    labels = ["Shortfall energy", "Shortfall time", "Margin in K", "Margin in bar", "Energy"]
    assert [label for label, _, _ in kpi_rows(kpis, "EUR")] == labels
