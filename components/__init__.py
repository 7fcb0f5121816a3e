"""The equipment library, one device per file."""

from thermoflow.components.boundaries.dew_point import DewPoint
from thermoflow.components.boundaries.fixed_temperature import FixedTemperature
from thermoflow.components.boundaries.outdoor_air import OutdoorAir
from thermoflow.components.boundaries.sink import Sink
from thermoflow.components.boundaries.source import Source
from thermoflow.components.boundaries.subcooling import Subcooling
from thermoflow.components.boundaries.superheat import Superheat
from thermoflow.components.compressors.catalogue_compressor import (
    CatalogueCompressor,
    VariableSpeedCompressor,
)
from thermoflow.components.compressors.compressor import Compressor
from thermoflow.components.compressors.compressor_base import CompressorBase
from thermoflow.components.compressors.compressor_rack import CompressorRack
from thermoflow.components.compressors.injection_compressor import InjectionCompressor
from thermoflow.components.compressors.isentropic_compressor import IsentropicCompressor
from thermoflow.components.compressors.rack import Rack
from thermoflow.components.compressors.screw_compressor import ScrewCompressor
from thermoflow.components.compressors.variable_speed_rack import VariableSpeedRack
from thermoflow.components.controls.defrost import Defrost
from thermoflow.components.controls.floating_suction import FloatingSuction
from thermoflow.components.controls.gain import Gain
from thermoflow.components.controls.lag import Lag
from thermoflow.components.controls.level_controller import LevelController
from thermoflow.components.controls.pi import PI
from thermoflow.components.controls.price import Price
from thermoflow.components.controls.product import Product
from thermoflow.components.controls.rate_limiter import RateLimiter
from thermoflow.components.controls.sum import Sum
from thermoflow.components.controls.thermostat import Thermostat
from thermoflow.components.exchangers.air_coil import AirCoil
from thermoflow.components.exchangers.air_cooled_condenser import AirCooledCondenser
from thermoflow.components.exchangers.air_cooler import AirCooler
from thermoflow.components.exchangers.air_gas_cooler import AirGasCooler
from thermoflow.components.exchangers.condenser import Condenser
from thermoflow.components.exchangers.condenser_base import CondenserBase
from thermoflow.components.exchangers.conductor import Conductor
from thermoflow.components.exchangers.counterflow_exchanger import CounterflowExchanger
from thermoflow.components.exchangers.dry_cooler import DryCooler
from thermoflow.components.exchangers.evaporator import Evaporator
from thermoflow.components.exchangers.evaporator_base import EvaporatorBase
from thermoflow.components.exchangers.finite_volume_condenser import FiniteVolumeCondenser
from thermoflow.components.exchangers.finned_coil import FinnedCoil
from thermoflow.components.exchangers.gas_cooler import GasCooler
from thermoflow.components.exchangers.heat_exchanger import HeatExchanger
from thermoflow.components.exchangers.hot_gas_coil import HotGasCoil
from thermoflow.components.exchangers.ideal_condenser import IdealCondenser
from thermoflow.components.exchangers.ideal_evaporator import IdealEvaporator
from thermoflow.components.exchangers.plate_exchanger import PlateExchanger
from thermoflow.components.exchangers.tower_condenser import TowerCondenser
from thermoflow.components.exchangers.water_cooled_condenser import WaterCooledCondenser
from thermoflow.components.loads.case_base import CaseBase
from thermoflow.components.loads.cold_chamber import ColdChamber
from thermoflow.components.loads.cold_room import ColdRoom
from thermoflow.components.loads.display_case import DisplayCase
from thermoflow.components.loads.dry_expansion_case import DryExpansionCase
from thermoflow.components.loads.heat_load import HeatLoad
from thermoflow.components.piping.head_pump import HeadPump
from thermoflow.components.piping.junction import Junction
from thermoflow.components.piping.line import Line
from thermoflow.components.piping.pipe import Pipe
from thermoflow.components.piping.pump import Pump
from thermoflow.components.piping.resistance import Resistance
from thermoflow.components.piping.splitter import Splitter
from thermoflow.components.stores.battery import Battery
from thermoflow.components.stores.heat_capacitor import HeatCapacitor
from thermoflow.components.stores.ice_tank import IceTank
from thermoflow.components.stores.pcm_tank import PCMTank
from thermoflow.components.stores.store_base import StoreBase
from thermoflow.components.stores.stratified_tank import StratifiedTank
from thermoflow.components.stores.time_efficient_pcm_tank import TimeEfficientPCMTank
from thermoflow.components.stores.water_tank import WaterTank
from thermoflow.components.two_port import TwoPort
from thermoflow.components.valves.check_valve import CheckValve
from thermoflow.components.valves.ejector import Ejector
from thermoflow.components.valves.electronic_valve import ElectronicValve
from thermoflow.components.valves.expansion_valve import ExpansionValve
from thermoflow.components.valves.flashing_valve import FlashingValve
from thermoflow.components.valves.high_pressure_valve import HighPressureValve
from thermoflow.components.valves.pressure_regulator import PressureRegulator
from thermoflow.components.valves.thermostatic_valve import ThermostaticValve
from thermoflow.components.valves.three_way_valve import ThreeWayValve
from thermoflow.components.valves.throttle import Throttle
from thermoflow.components.valves.valve_base import ValveBase
from thermoflow.components.vessels.drum_separator import DrumSeparator
from thermoflow.components.vessels.receiver import Receiver
from thermoflow.components.vessels.separator import Separator
from thermoflow.components.vessels.suction_manifold import SuctionManifold
from thermoflow.components.vessels.volume import Volume
from thermoflow.modeling.meter import Meter

__all__ = [
    "PI",
    "AirCoil",
    "AirCooledCondenser",
    "AirCooler",
    "AirGasCooler",
    "Battery",
    "CaseBase",
    "CatalogueCompressor",
    "CheckValve",
    "ColdChamber",
    "ColdRoom",
    "Compressor",
    "CompressorBase",
    "CompressorRack",
    "Condenser",
    "CondenserBase",
    "Conductor",
    "CounterflowExchanger",
    "Defrost",
    "DewPoint",
    "DisplayCase",
    "DrumSeparator",
    "DryCooler",
    "DryExpansionCase",
    "Ejector",
    "ElectronicValve",
    "Evaporator",
    "EvaporatorBase",
    "ExpansionValve",
    "FiniteVolumeCondenser",
    "FinnedCoil",
    "FixedTemperature",
    "FlashingValve",
    "FloatingSuction",
    "Gain",
    "GasCooler",
    "HeadPump",
    "HeatCapacitor",
    "HeatExchanger",
    "HeatLoad",
    "HighPressureValve",
    "HotGasCoil",
    "IceTank",
    "IdealCondenser",
    "IdealEvaporator",
    "InjectionCompressor",
    "IsentropicCompressor",
    "Junction",
    "Lag",
    "LevelController",
    "Line",
    "Meter",
    "OutdoorAir",
    "PCMTank",
    "Pipe",
    "PlateExchanger",
    "PressureRegulator",
    "Price",
    "Product",
    "Pump",
    "Rack",
    "RateLimiter",
    "Receiver",
    "Resistance",
    "ScrewCompressor",
    "Separator",
    "Sink",
    "Source",
    "Splitter",
    "StoreBase",
    "StratifiedTank",
    "Subcooling",
    "SuctionManifold",
    "Sum",
    "Superheat",
    "Thermostat",
    "ThermostaticValve",
    "ThreeWayValve",
    "Throttle",
    "TimeEfficientPCMTank",
    "TowerCondenser",
    "TwoPort",
    "ValveBase",
    "VariableSpeedCompressor",
    "VariableSpeedRack",
    "Volume",
    "WaterCooledCondenser",
    "WaterTank",
]
