"""A cold room, seen from its air."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import sympy

import thermoflow as tf
from thermoflow.components._air import (
    CP_DRY,
    T_FREEZING,
    excess_moisture,
    latent_heat,
    outdoor_moisture,
    specific_heat,
)
from thermoflow.media import moist_air

_GRAVITY = tf.quantity(9.81, "m/s2")
_FOG_SETTLES = tf.quantity(60, "s")
_DAY = tf.quantity(86400, "s")
_PERSON, _PERSON_SLOPE = tf.quantity(272, "W"), tf.quantity(6, "W/K")  # at 0 degC, and less as it warms


class ColdRoom(tf.Component):
    """Well-mixed moist air, and goods at one temperature. Coolers join it at `air`.

    Heat comes through the walls and the floor, which store none, and from lights, people and fresh goods.
    Heat and moisture come through the door, by Gosney and Olama (1975), and through leaks. Moisture beyond
    saturation settles on the room's surfaces. The goods neither freeze nor thaw.

    >>> plant = tf.System()
    >>> _ = plant.add("room", ColdRoom(volume=40, wall_area=55, floor_area=13, goods="2 t", T_start="2 degC"))
    >>> print(f"{tf.simulate(plant, '1 h')['room.T'][-1] - 273.15:.1f} degC after an hour with no cooling")
    2.8 degC after an hour with no cooling
    """

    volume = tf.Parameter(None, "m3", positive=True, doc="inside")
    wall_area = tf.Parameter(None, "m2", positive=True, doc="of the walls, the roof and the shut door")
    floor_area = tf.Parameter(0.0, "m2", min=0, doc="on the ground")
    U_wall = tf.Parameter(0.235, "W/(m2*K)", min=0, doc="0.235 for 100 mm of foam")
    U_floor = tf.Parameter(0.207, "W/(m2*K)", min=0, doc="of the insulated floor")
    fittings = tf.Parameter(8e3, "J/(m3*K)", min=0, doc="heat capacity of linings and racks, by room volume")
    goods = tf.Parameter(None, "kg", positive=True, doc="the mass in store")
    cp_goods = tf.Parameter(3.5e3, "J/(kg*K)", positive=True, doc="3,500 if fresh, 1,900 if frozen")
    goods_lag = tf.Parameter(6 * 3600.0, "s", positive=True, doc="the time in which the goods follow the air")
    door_width = tf.Parameter(1.0, "m", min=0, doc="of the opening")
    door_height = tf.Parameter(2.0, "m", positive=True, doc="of the opening")
    door_factor = tf.Parameter(0.8, "1", min=0, doc="of the fully developed flow; 1.1 within 11 K of outside")
    curtain = tf.Parameter(0.0, "1", min=0, max=1, doc="share that it stops: 0.5 for air, 0.9 for strips")
    leakage = tf.Parameter(0.5, "1", min=0, doc="air changes a day with the door shut")
    p_air = tf.Parameter(moist_air.ATMOSPHERE, "Pa", positive=True, doc="the barometer, for the altitude")
    T_start = tf.Parameter(275.15, "K", positive=True, doc="of the air and the goods")
    humidity_start = tf.Parameter(0.85, "1", min=0, max=1, doc="relative")
    T_outside = tf.Input("K", 293.15, positive=True, doc="around the walls and before the door")
    humidity_outside = tf.Input(
        "1", 0.6, min=0, max=1.1, doc="relative, 0 to 1; over water, as in weather files"
    )
    T_ground = tf.Input("K", 288.15, positive=True, doc="under the floor")
    door_open = tf.Input("1", 0.0, min=0, max=1, doc="share of the time")
    lights = tf.Input("W", 0.0, doc="and all other heat that is set free inside")
    people = tf.Input("1", 0.0, min=0, doc="at work inside")
    moisture = tf.Input("kg/s", 0.0, min=0, doc="vapour from goods, people and washing")
    goods_flow = tf.Input("kg/s", 0.0, min=0, doc="fresh goods, which replace as much of the store")
    T_fresh = tf.Input("K", 283.15, positive=True, doc="of the fresh goods")
    T = tf.Output("K", start=T_start, doc="of the air")
    T_goods = tf.Output("K", start=T_start, doc="of the goods")
    W = tf.Variable("1", nominal=1e-2, doc="humidity ratio")
    humidity = tf.Output("1", doc="relative")
    infiltration = tf.Output("kg/s", doc="through the door and the leaks")
    Q_walls = tf.Output("W", doc="through the walls and the floor")
    Q_door = tf.Output("W", doc="sensible and latent, with the infiltration")
    m_water = tf.Output("kg/s", nominal=1e-4, doc="vapour that the infiltration brings")
    settled = tf.Total("kg", doc="fog, so far")
    air = tf.AirPort()

    def equations(self) -> Iterator[Any]:
        T, W, p, T_out = self.T, self.W, self.p_air, self.T_outside
        W_out = outdoor_moisture(T_out, self.humidity_outside, p)
        inside, outside = (1 + W) / moist_air.volume(T, W, p), (1 + W_out) / moist_air.volume(T_out, W_out, p)
        dense, light = sympy.Max(inside, outside, evaluate=False), sympy.Min(inside, outside, evaluate=False)
        buoyancy = sympy.sqrt(_GRAVITY * self.door_height) * tf.signed_root(1 - light / dense, 1e-3)
        shape = (2 / (1 + (dense / light) ** sympy.Rational(1, 3))) ** 1.5
        doorway = 0.221 * self.door_width * self.door_height * dense * buoyancy * shape
        air_mass = self.volume / moist_air.volume(self.T_start, 0, p)
        through_door = self.door_open * self.door_factor * (1 - self.curtain) * doorway
        yield tf.Eq(self.infiltration, through_door + self.leakage * air_mass / _DAY)
        yield tf.Eq(self.m_water, self.infiltration * (W_out - W))
        yield tf.Eq(
            self.Q_door, self.infiltration * (moist_air.enthalpy(T_out, W_out) - moist_air.enthalpy(T, W))
        )
        floor = self.U_floor * self.floor_area * (self.T_ground - T)
        yield tf.Eq(self.Q_walls, self.U_wall * self.wall_area * (T_out - T) + floor)

        fog = air_mass * excess_moisture(W, T, p) / _FOG_SETTLES
        from_goods = self.goods * self.cp_goods / self.goods_lag * (self.T_goods - T)
        from_door = self.infiltration * specific_heat(W_out) * (T_out - T)
        within = self.lights + self.people * (_PERSON - _PERSON_SLOPE * (T - T_FREEZING))
        gain = self.Q_walls + from_door + within + from_goods + fog * latent_heat(T, T) + self.air.Q
        yield tf.Eq((air_mass * CP_DRY + self.fittings * self.volume) * tf.der(T), gain)
        yield tf.Eq(air_mass * tf.der(W), self.m_water + self.moisture + self.air.m_water - fog)
        fresh = self.goods_flow * self.cp_goods * (self.T_fresh - self.T_goods)
        yield tf.Eq(self.goods * self.cp_goods * tf.der(self.T_goods), fresh - from_goods)
        yield tf.Eq(tf.der(self.settled), fog)
        yield tf.Eq(self.humidity, moist_air.relative_humidity(T, W, p))
        yield tf.Eq(self.air.T, T)
        yield tf.Eq(self.air.W, W)

    def initial_equations(self) -> Iterator[Any]:
        yield tf.Eq(self.W, moist_air.humidity_ratio(self.T, self.humidity_start, self.p_air))

    def hints(self) -> Iterator[Any]:
        yield tf.Eq(self.T, self.T_start)
        yield from self.initial_equations()
