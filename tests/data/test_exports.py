"""Publishers' exports, against figures that were computed without thermoflow."""

import json

import numpy as np
import pandas as pd
import pytest

import thermoflow as tf
from thermoflow.data.clock import UserData
from thermoflow.data.formats import FORMATS
from thermoflow.data.inspection import describe

PRICES, DEMAND, WEATHER = tf.read_prices, tf.read_demand, tf.read_weather


def main_column(data):
    return data["temperature"] if data.ndim == 2 else data


@pytest.mark.parametrize(
    ("name", "read", "area", "first", "rows", "blanks", "mean", "unit"),
    [
        ("open-meteo.csv", WEATHER, None, "2024-03-30 22:00", 24, 0, 11.696, "degC"),
        ("open-meteo.json", WEATHER, None, "2024-07-14 21:00", 24, 0, 27.829, "degC"),
        ("nsrdb.csv", WEATHER, None, "2022-07-15 08:30", 24, 0, 27.104, "degC"),
        ("tmy3.csv", WEATHER, None, "01-31 06:00", 48, 0, 3.698, "degC"),
        ("dwd-try.dat", WEATHER, None, "12-31 23:00", 48, 0, 2.408, "degC"),
        ("pvgis-tmy.csv", WEATHER, None, "01-01 00:00", 24, 0, 8.548, "degC"),
        ("minus-999-irradiance.csv", WEATHER, None, "2024-07-15 00:00", 24, 0, 17.829, "degC"),
        ("minus-999-temperature.csv", WEATHER, None, "2024-07-15 00:00", 24, 2, 18.295, "degC"),
        ("minus-999-temperature.csv", tf.read_series, None, "2024-07-15 00:00", 24, 2, 18.295, "degC"),
        ("percent-cells.xlsx", WEATHER, None, "2024-07-15 00:00", 24, 0, 17.829, "degC"),
        ("home-assistant.csv", WEATHER, None, "2024-07-15 00:00", 24, 2, 19.582, "degC"),
        ("aemo.csv", PRICES, None, "2024-01-14 14:00", 24, 0, 84.076, "AUD/MWh"),
        ("nyiso-realtime.csv", PRICES, "N.Y.C.", "2024-07-15 04:00", 12, 0, 39.838, "USD/MWh"),
        ("smard-english.csv", PRICES, "DE/LU", "2024-05-13 22:00", 24, 0, 84.113, "EUR/MWh"),
        ("entsoe-bzn.csv", PRICES, None, "2024-05-13 22:00", 24, 0, 63.427, "EUR/MWh"),
        ("entsoe-quoted-rows.csv", PRICES, None, "2024-05-13 22:00", 24, 0, 93.427, "EUR/MWh"),
        ("entsoe-spring-filled.csv", PRICES, None, "2024-03-30 23:00", 23, 0, 73.457, "EUR/MWh"),
        ("energinet.json", PRICES, "DK1", "2024-05-13 22:00", 12, 0, 51.68, "EUR/MWh"),
        ("awattar.json", PRICES, None, "2024-05-13 22:00", 12, 0, 64.41, "EUR/MWh"),
        ("energy-charts.json", PRICES, None, "2024-05-13 22:00", 24, 0, 59.798, "EUR/MWh"),
        ("meter-cumulative.csv", DEMAND, None, "2024-07-15 00:00", 24, 0, 41.642, "kWh"),
        ("unit-column.csv", DEMAND, None, "2024-07-14 22:00", 16, 0, 9.2625, "kWh"),
        ("hour-24.xlsx", DEMAND, None, "2024-07-15 00:00", 48, 0, 124.896, "kW"),
    ],
)
def test_an_export(exports, name, read, area, first, rows, blanks, mean, unit):
    data = read(exports / name, area=area)
    values = main_column(data)
    assert f"{data.index[0].tz_convert('UTC'):%Y-%m-%d %H:%M}".endswith(first)
    assert data.attrs.get("typical_year", False) == (len(first) < 16)
    assert (len(values), values.isna().sum(), data.attrs["unit"]) == (rows, blanks, unit)
    assert values.mean() == pytest.approx(mean, abs=6e-4)
    assert data.index.diff().nunique() == 1


@pytest.mark.parametrize(
    ("name", "quantity", "mean", "unit", "within"),
    [
        ("dwd-try.dat", "humidity", 80.73, "percent", 5e-3),
        ("dwd-try.dat", "irradiance", 47.5, "W/m2", 5e-4),
        ("minus-999-irradiance.csv", "irradiance", 208.909, "W/m2", 5e-4),
        ("percent-cells.xlsx", "humidity", 62.5, "percent", 5e-4),
        ("percent-cells.xlsx", "dew_point", 10.2, "degC", 0.05),
        ("open-meteo.json", "humidity", 62.5, "percent", 5e-4),
        ("pvgis-tmy.csv", "irradiance", 126.583, "W/m2", 5e-4),
    ],
)
def test_the_rest_of_the_weather(exports, name, quantity, mean, unit, within):
    weather = WEATHER(exports / name)
    assert weather[quantity].mean() == pytest.approx(mean, abs=within)
    assert weather.attrs["units"][quantity] == unit


@pytest.mark.parametrize(
    ("name", "read", "words"),
    [
        ("entsoe-spring-filled.csv", PRICES, "line 4: 2024-03-31 02:00:00 does not exist"),
        ("minus-999-temperature.csv", WEATHER, "-999 in column 'temperature (degC)' is taken as a blank"),
        ("minus-999-irradiance.csv", WEATHER, "in 2 rows from line 13"),
        ("meter-cumulative.csv", DEMAND, "running total"),
        ("meter-cumulative.csv", tf.read_series, "meter=True"),
    ],
)
def test_what_was_changed_or_doubted_is_noted(exports, name, read, words):
    assert any(words in note for note in read(exports / name).attrs["notes"])


def test_exports_on_a_runs_clock(exports):
    sun = UserData(weather=WEATHER(exports / "pvgis-tmy.csv"), hours=12).clock(12).weather("irradiance")
    assert sun(11 * 3600) == 400
    demand = UserData(demand=DEMAND(exports / "unit-column.csv")).clock(4).demand()
    assert demand(900 * np.arange(16)).mean() == pytest.approx(37_050)
    # TMY3's first reading, -0.5 degC, is that of 01:00.
    air = UserData(weather=WEATHER(exports / "tmy3.csv"), start="2030-01-31", hours=12).clock(12).weather()
    assert air([3600, 7200]) - 273.15 == pytest.approx([-0.5, -0.6])


def test_utc_is_not_taken_for_the_sites_zone_in_silence(exports):
    def data(**options):
        prices = PRICES(exports / "pvgis-local-prices.csv", **options)
        return UserData(prices, weather=WEATHER(exports / "pvgis.csv"))

    (unsure := data()).clock(12)
    assert "--prices names no time zone" in unsure.notes[0] and "--tz" in unsure.notes[0]
    clock = (sure := data(tz="Europe/Athens")).clock(12)
    assert clock.start == pd.Timestamp("2023-07-14 21:00Z") and not sure.notes
    assert clock.prices()(3600 * np.arange(12)).mean() == pytest.approx(88.655, abs=5e-4)
    assert clock.weather()(0) - 273.15 == pytest.approx(22.5, abs=0.05)


def test_the_sites_zone_comes_from_any_file_that_has_it(exports):
    stamps = pd.date_range("2024-07-14 21:00Z", periods=24, freq="h")
    both = UserData(pd.Series(1.0, stamps), weather=WEATHER(exports / "open-meteo.json"))
    assert both.clock(24).hour_of_day(0) == 0 and not both.notes
    (alone := UserData(PRICES(exports / "awattar.json"))).clock(12)
    assert "time of day are in UTC" in alone.notes[0]


def test_smard_never_gives_the_neighbours_price_for_germany(exports, file):
    lines = (exports / "smard-english.csv").read_text(encoding="utf-8").splitlines()
    without = file("\n".join(";".join(np.delete(line.split(";"), 2)) for line in lines))
    with pytest.raises(tf.InputError, match=r"no column 'DE/LU'"):
        PRICES(without, area="DE/LU")
    assert PRICES(without, area="FR").iloc[0] == 38.79


NOON = "2024-07-15 12:00Z"
# Each holds the values 21.5 and 23 for two intervals that start at NOON.
OTHERS = {
    "ERCOT": "DeliveryDate,HourEnding,SettlementPoint,SettlementPointPrice,DSTFlag\n"
    "07/15/2024,08:00,HB_NORTH,21.5,N\n07/15/2024,09:00,HB_NORTH,23,N",
    "ERCOT real time": "Delivery Date,Delivery Hour,Delivery Interval,Repeated Hour Flag,"
    "Settlement Point Name,Settlement Point Price\n07/15/2024,8,1,N,LZ_WEST,21.5\n"
    "07/15/2024,8,2,N,LZ_WEST,23",
    "NYISO day ahead": "Time Stamp,Name,PTID,LBMP ($/MWHr),Marginal Cost Losses ($/MWHr)\n"
    "07/15/2024 08:00,WEST,61752,21.5,1\n07/15/2024 09:00,WEST,61752,23,1",
    "AEMO half hours": "REGION,SETTLEMENTDATE,TOTALDEMAND,RRP,PERIODTYPE\n"
    "SA1,15/07/2024 22:30,1400,21.5,TRADE\nSA1,15/07/2024 23:00,1300,23,TRADE",
    "PJM": "datetime_beginning_utc,datetime_beginning_ept,pnode_id,pnode_name,"
    "system_energy_price_da,total_lmp_da\n"
    "7/15/2024 12:00:00 PM,7/15/2024 8:00:00 AM,1,PJM-RTO,20,21.5\n"
    "7/15/2024 1:00:00 PM,7/15/2024 9:00:00 AM,1,PJM-RTO,20,23",
    "CAISO": "INTERVALSTARTTIME_GMT,INTERVALENDTIME_GMT,OPR_DT,OPR_HR,OPR_INTERVAL,NODE,LMP_TYPE,"
    "POS,MW,GROUP\n"
    "2024-07-15T13:00:00-00:00,2024-07-15T14:00:00-00:00,2024-07-15,7,0,N1,LMP,1,23,1\n"
    "2024-07-15T12:00:00-00:00,2024-07-15T13:00:00-00:00,2024-07-15,6,0,N1,LMP,1,21.5,1",
    "IESO": "\\\\Hourly Ontario Energy Price\nDate,Hour,HOEP,Hour 1 Predispatch\n2024-07-15,8,21.5,1\n"
    "2024-07-15,9,23,1",
    "ISO New England": '"H","Date","Hour Ending","Location ID","Locational Marginal Price"\n'
    '"D","07/15/2024","09","4000",21.5\n"D","07/15/2024","10","4000",23\n"T","2 lines"',
    "ComEd": '[{"millisUTC":"1721045100000","price":"23"},{"millisUTC":"1721044800000","price":"21.5"}]',
    "Elexon": "Settlement Date,Settlement Period,Price (GBP/MWh)\n15/07/2024,27,21.5\n15/07/2024,28,23",
    "Nord Pool Elspot": ";Hours;SYS\n15-07-2024;14 - 15;21,5\n15-07-2024;15 - 16;23",
    "Nord Pool data portal": json.dumps(
        {
            "updatedAt": "2024-07-14T11:00:00Z",
            "currency": "NOK",
            "multiAreaEntries": [
                {"deliveryStart": f"2024-07-15T{h}:00:00Z", "deliveryEnd": f"2024-07-15T{h + 1}:00:00Z"}
                | {"entryPerArea": {"NO1": value}}
                for h, value in ((12, 21.5), (13, 23))
            ],
        }
    ),
    "Tibber": json.dumps(
        {
            "data": {
                "priceInfo": {
                    day: [
                        {
                            "total": v,
                            "tax": 1,
                            "startsAt": f"2024-07-15T{h}:00:00.000+02:00",
                            "currency": "SEK",
                        }
                    ]
                    for day, h, v in (("today", 14, 21.5), ("tomorrow", 15, 23))
                }
            }
        }
    ),
    "Octopus Energy": json.dumps(
        {
            "count": 2,
            "results": [
                {
                    "value_exc_vat": 1,
                    "value_inc_vat": v,
                    "valid_from": f"2024-07-15T12:{m}:00Z",
                    "method": None,
                }
                for m, v in (("30", 23), ("00", 21.5))
            ],
        }
    ),
    "DWD station": "STATIONS_ID;MESS_DATUM;QN_9;TT_TU;RF_TU;eor\n"
    "  44;2024071512;    3;  21.5;  60.0;eor\n  44;2024071513;    3;  23.0;-999;eor",
    "KNMI": "# BRON: KNMI\n# T = Temperatuur (in 0.1 graden Celsius)\n"
    "# STN,YYYYMMDD,   HH,   DD,    T,    Q,   RH,    U\n"
    "  260,20240715,   13,  180,  215,  180,    0,   60\n  260,20240715,   14,  190,  230,  216,   -1,   55",
    "ERA5": "valid_time,t2m,d2m,latitude\n2024-07-15 12:00:00,21.5,9,45\n2024-07-15 13:00:00,23,9,45",
    "NASA POWER": "-BEGIN HEADER-\nNASA/POWER Source Native Resolution Hourly Data\n"
    "Dates (month/day/year): 07/15/2024 through 07/15/2024 in UTC\n"
    "T2M     MERRA-2 Temperature at 2 Meters (C)\n"
    "-END HEADER-\nYEAR,MO,DY,HR,T2M,T2MWET,RH2M\n2024,7,15,12,21.5,15,60\n2024,7,15,13,23,16,55",
    "Open-Meteo, wide": "latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation\n"
    "40.7,-74,10,-14400,America/New_York,EDT\n\ntime,temperature_2m (°C),dew_point_2m (°C),rain (mm)\n"
    "2024-07-15T08:00,21.5,10,0\n2024-07-15T09:00,23,11,0",
    "NSRDB in UTC": "Source,Location ID,Latitude,Longitude,Time Zone,Elevation,Local Time Zone,"
    "Temperature Units\n"
    "NSRDB,1,36.7,-119.7,0,95,-8,c\nYear,Month,Day,Hour,Minute,GHI,Temperature\n"
    "2024,7,15,12,0,0,21.5\n2024,7,15,12,30,0,23",
}
UNITS = {
    "ERCOT": "USD/MWh",
    "Nord Pool data portal": "NOK/MWh",
    "Tibber": "SEK/kWh",
    "Octopus Energy": "p/kWh",
}
UNITS |= {"PJM": "USD/MWh", "CAISO": "USD/MWh", "IESO": "CAD/MWh", "NASA POWER": "degC", "KNMI": "degC"}


@pytest.mark.parametrize("name", OTHERS)
def test_other_publishers(file, name):
    path = file(OTHERS[name])
    is_weather = name.startswith(("DWD", "ERA5", "KNMI", "NASA", "Open", "NSRDB"))
    data = (WEATHER if is_weather else PRICES)(path)
    assert (data.index[0], main_column(data).tolist()) == (pd.Timestamp(NOON), [21.5, 23])
    assert data.attrs["unit"] == UNITS.get(name, data.attrs["unit"])
    assert name.startswith(dict(describe(path))["Format"].split(";")[0])


def test_knmi_counts_joules_and_calls_its_rain_rh(file):
    weather = WEATHER(file(OTHERS["KNMI"]))
    assert weather["irradiance"].tolist() == pytest.approx([500, 600]) and weather["humidity"].tolist() == [
        60,
        55,
    ]


def test_the_docs_name_every_format(exports):
    docs = (exports.parents[2] / "docs/files.md").read_text(encoding="utf-8")
    assert [known.name for known in FORMATS if known.name not in docs] == []
