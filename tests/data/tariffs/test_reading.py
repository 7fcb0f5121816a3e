import json

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import thermoflow as tf

JUNE = pd.Series(10e3, pd.date_range("2024-06-01", periods=720, freq="h"))
TYPED = """\
name = "Made up"
fixed = "30 EUR/month"
holidays = ["DE-BY", 2024-06-03]

[[energy]]
price = "20 ct/kWh"
days = "weekdays"
hours = "8-20"

[[energy]]
price = "100 EUR/MWh"

[[demand]]
price = 2
tiers = [
    ["4 kW", 10],
]
"""


def urdb():
    hours = [[0] * 12 + [1] * 12] * 12
    return {
        "label": "a1",
        "energyratestructure": [[{"rate": 0.1, "adj": 0.02}], [{"rate": 0.3, "max": 3600}, {"rate": 0.1}]],
        "energyweekdayschedule": hours,
        "energyweekendschedule": hours,
        "flatdemandstructure": [[{"rate": 5}]],
        "flatdemandmonths": [0] * 12,
        "fixedchargefirstmeter": 2,
        "fixedchargeunits": "$/day",
    }


URDB_TOTAL = 3600 * 0.12 + 3600 * 0.2 + 50 + 60


def read(folder, content, encoding="utf-8", **options):
    path = folder / "rate"
    path.write_text(content if isinstance(content, str) else json.dumps(content, indent=1), encoding)
    return tf.read_tariff(path, **options)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_typed_tariff(tmp_path, encoding):
    tariff = read(tmp_path, TYPED, encoding)
    assert tariff.bill(JUNE)["total"].item() == pytest.approx(720 + 19 * 12 + 52 + 30)
    assert tariff.currency == "EUR"


def test_spot_prices_come_from_a_file_beside_the_tariff_or_from_the_caller(tmp_path):
    (JUNE / 125).rename("price [EUR/MWh]").rename_axis("time").to_csv(tmp_path / "spot.csv")
    beside = read(tmp_path, 'energy = {file = "spot.csv"}\nfee = "2 ct/kWh"')
    passed = read(tmp_path, 'energy = "spot"\nfee = "2 ct/kWh"', prices=JUNE / 125)
    assert [t.bill(JUNE)["total"].item() for t in (beside, passed)] == pytest.approx([720, 720])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"8-20"', '"8-29"', r"line 8: energy\[0\].hours: '29'"),
        ("\ndays =", "\nday =", r"line 7: energy\[0\].day: .* Did you mean 'days'"),
        ('"100 EUR/MWh"', "0.1", r"line 11: energy\[1\].price: 0.1 needs its unit"),
        ('"100 EUR/MWh"', "100 EUR/MWh", "line 11: .* in quotes"),
        ('"20 ct/kWh"', '"20,5 ct/kWh"', r"line 6: energy\[0\].price"),
        ('"4 kW"', '"4 kWh"', r"line 15: demand\[0\].tiers\[0\]"),
        ("fixed", "fixd", "line 2: fixd: .* Did you mean 'fixed'"),
        ('name = "Made up"', "format = 2", "line 1: format: .* Upgrade"),
    ],
)
def test_a_typed_slip_is_named_with_its_field_and_line(tmp_path, old, new, message):
    with pytest.raises(tf.InputError, match=message):
        read(tmp_path, TYPED.replace(old, new))


def test_urdb_in_each_wrapping(tmp_path):
    bulk = urdb()
    bulk["energyRateStrux"] = [{"energyRateTiers": tiers} for tiers in bulk.pop("energyratestructure")]
    bulk["energyWeekdaySched"] = bulk.pop("energyweekdayschedule")
    several = {"items": [urdb() | {"label": "b2", "fixedchargefirstmeter": 9}, urdb()]}
    for content in (urdb(), {"items": [urdb()]}, [bulk], several):
        assert read(tmp_path, content, label="a1").bill(JUNE)["total"].item() == pytest.approx(URDB_TOTAL)
    with pytest.raises(tf.InputError, match=r"2 rates. Choose one with label=: b2, a1"):
        read(tmp_path, several)


def test_urdb_charges_are_billed_or_named(tmp_path):
    extra = {"fueladjustmentsmonthly": [0] * 5 + [0.01] + [0] * 6, "flatdemandunit": "kVA"}
    extra |= {"coincidentratestructure": [[{"rate": 3}]], "demandratchetpercentage": [0] * 12}
    tariff = read(tmp_path, urdb() | extra, tax=0.1)
    assert tariff.bill(JUNE)["total"].item() == pytest.approx(1.1 * (URDB_TOTAL + 72))
    assert len(tariff.notes) == 2 and "kVA" in tariff.notes[0] and "coincident" in tariff.notes[1]


@pytest.mark.parametrize(
    ("old", "new", "field"),
    [
        ('"adj": 0.02', '"adj": "x"', r"energyratestructure\[0\]\[0\].adj"),
        ('"$/day"', '"$/week"', "fixedchargeunits"),
        ('"flatdemandmonths": [', '"flatdemandmonths": [0,', "flatdemandmonths: must list 12"),
        ("     1\n", "     7\n", r"energyweekdayschedule\[0\]\[23\]: there is no period 7"),
        ('"rate": 5', '"rate": 5,,', "not valid JSON"),
        ('{\n      "rate": 5', '{\n      "rate": null', "this tier has no rate"),
    ],
)
def test_a_slip_in_urdb_is_named_with_its_field_and_line(tmp_path, old, new, field):
    text = json.dumps({"items": [urdb()]}, indent=1)
    line = text[: text.index(old)].count("\n") + 1
    with pytest.raises(tf.InputError, match=f"line {line}: .*{field}"):
        read(tmp_path, text.replace(old, new, 1))


ANY = st.recursive(
    st.none() | st.booleans() | st.integers(-2, 30) | st.sampled_from(["", "x", "1", 0.5]),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(["rate", "max", "a"]), inner),
    max_leaves=5,
)


@pytest.mark.filterwarnings("ignore::thermoflow.ThermoflowWarning")
@given(st.sampled_from([*urdb(), "lookbackpercent", "demandwindow", "mincharge", "demandratestructure"]), ANY)
def test_any_value_in_a_field_gives_a_bill_or_a_message(tmp_path_factory, field, value):
    try:
        tariff = read(tmp_path_factory.getbasetemp(), urdb() | {field: value})
    except tf.InputError as error:
        assert ", line " in str(error)
    else:
        assert tariff.bill(JUNE[:48]).notna().all(axis=None)


def test_carbon_in_other_units_and_with_a_false_spike(tmp_path):
    rows = "".join(f"2024-06-01 0{hour}:00,{value},80\n" for hour, value in enumerate([0.2, 9.9, 0.4]))
    (tmp_path / "c.csv").write_text(f"time,Carbon Intensity (kgCO2/kWh),Renewable (%)\n{rows}")
    assert tf.read_carbon(tmp_path / "c.csv", repair=True).tolist() == pytest.approx([0.2, 0.3, 0.4])
    with pytest.raises(tf.InputError, match="not in g/kWh"):
        tf.read_carbon(tmp_path / "c.csv", "Renewable")
