"""Each member of a family, in each of its places: it runs under the plant's control, or says why not."""

import pkgutil
import re
import warnings

import pytest
from swap_places import EXAMPLES, PLACES

import thermoflow as tf
from thermoflow import components as parts
from thermoflow.systems import basic_cycle, booster, templates
from thermoflow.systems.templates import ice_bank

pytestmark = pytest.mark.filterwarnings("ignore::thermoflow.ThermoflowWarning", "error:.* does not fit as")

REASON = re.compile(r"\w+ (cannot replace \S+|does not fit as \S+|cannot run in a rack): its? \w")
QUICK = ("cycle:", "supermarket:case1")
# These may not be refused.
FIT_EVERYWHERE = {"Compressor", "CatalogueCompressor", "ScrewCompressor", "Rack", "OwnCompressor", "OwnCase"}
FIT_THERE = {
    "tes:valve": {"FlashingValve", "OwnValve"},
    "tes:tank": {"TimeEfficientPCMTank"},
    "tes:evaporator": {"CounterflowExchanger", "HeatExchanger", "OwnEvaporator"},
    "ice_bank:tank": {"PCMTank", "WaterTank", "StratifiedTank", "OwnStore"},
    "cycle:condenser": {"AirCooledCondenser", "Condenser", "OwnCondenser"},
    "booster:mt1.case": {"DisplayCase"},
    "templates/ice_bank:valve": {"ElectronicValve"},
}


@pytest.mark.parametrize(
    ("where", "member"),
    [
        pytest.param(where, member, marks=() if where.startswith(QUICK) else pytest.mark.slow)
        for where, place in PLACES.items()
        for member in place.members
    ],
)
def test_a_swap_keeps_its_control_or_is_refused_with_the_reason(where, member):
    place, part = PLACES[where], PLACES[where].members[member]()
    try:
        place.check(place.build().replace(place.path, part))
    except (tf.ThermoflowError, tf.ThermoflowWarning) as error:
        if member in FIT_EVERYWHERE | FIT_THERE.get(where, set()) or not REASON.match(str(error)):
            raise


@pytest.mark.slow
def test_every_example_and_template_has_its_places():
    names = {path.stem for path in EXAMPLES.glob("*.py") if "def build(" in path.read_text(encoding="utf-8")}
    names |= {f"templates/{module.name}" for module in pkgutil.iter_modules(templates.__path__)}
    assert names <= {where.partition(":")[0] for where in PLACES}


def test_the_weather_stays_when_its_input_has_another_name():
    cooler = parts.AirGasCooler(UA=1e3, air_flow=2, fan_power=400)
    assert booster.build().replace("gas_cooler", cooler)["gas_cooler"].given["T_air"] == 283.15


def test_fans_that_no_meter_reads_are_reported():
    fans = parts.AirCooledCondenser.rated(11e3, 303, 313)
    with pytest.warns(tf.ThermoflowWarning, match="condenser.power is not part of the plant's `power`"):
        basic_cycle().replace("condenser", fans)
    with warnings.catch_warnings(action="error"):
        ice_bank.build().replace("condenser", fans)


def test_a_longer_pcm_tank_delivers_in_proportion():
    def delivered(length):
        rig = tf.System()
        tank = rig.add(
            "tank", parts.PCMTank(length=length, refrigerant_coil=False, layers=3, U_loss=0, brine_exponent=0)
        )
        brine = rig.add("brine", parts.Source(m_flow=0.1 * length, T="-20 degC"))
        rig.connect(brine.outlet, tank.inlet, fluid="INCOMP::MPG[0.6]")
        rig.connect(tank.outlet, rig.add("drain", parts.Sink()).inlet)
        return tf.simulate(rig, "1 h", "20 min")["tank.Q"]

    assert delivered(4.2) == pytest.approx(3 * delivered(1.4), rel=1e-4)
