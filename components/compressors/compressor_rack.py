"""Equal on/off compressors in parallel."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import thermoflow as tf
from thermoflow.components.compressors._compression import isentropic_lift
from thermoflow.components.compressors.rack import racked
from thermoflow.components.member import Member, has


class CompressorRack(Member):
    """Draws saturated vapour in proportion to the number of compressors `running`, which may be a fraction.

    The gas leaves the model at the bubble pressure of `T_cond`. A medium may give the electric work per
    cubic metre drawn as `compression_work(p)`, which then replaces `T_cond` and `eta_is`. Model: the
    benchmark of Larsen et al. (2007), whose fit for R134a the defaults of those two come close to.

    >>> from thermoflow.components import Sink
    >>> shop = tf.System()
    >>> rack, suction = shop.add("rack", CompressorRack(running=1)), shop.add("suction", Sink(p="1.7 bar"))
    >>> shop.connect(suction.inlet, rack.inlet, fluid="R134a")
    >>> print(f"{tf.steady(shop)['rack.power'] / 1e3:.1f} kW")
    11.7 kW
    """

    compressors = tf.Setting(3, min=1, doc="how many equal machines there are")
    V_swept = tf.Parameter(0.095, "m3/s", positive=True, doc="swept volume of all compressors together")
    eta_vol = tf.Parameter(0.81, "1", positive=True, max=1, doc="volumetric efficiency")
    eta_is = tf.Parameter(0.7, "1", positive=True, max=1, doc="isentropic work over electric power")
    T_cond = tf.Input("K", 313.15, positive=True, doc="the bubble temperature at the discharge")
    running = tf.Input("1", 0.0, min=0, doc="how many compressors run")
    V_flow = tf.Output("m3/s", doc="of the vapour that is drawn")
    power = tf.Output("W", doc="electric")
    inlet = tf.FluidPort("in", required=True)

    def equations(self) -> Iterator[Any]:
        fluid, p = self.inlet.fluid, self.inlet.p
        if hasattr(fluid, "compression_work"):
            work = fluid.compression_work(p)
        else:
            lift = isentropic_lift(fluid, p, fluid.h_dew(p), fluid.p_bubble(self.T_cond))
            work = fluid.rho_dew(p) * lift / self.eta_is
        yield tf.Require(self.running <= self.compressors, "more compressors run than the rack has")
        yield tf.Eq(self.V_flow, self.eta_vol * self.V_swept * self.running / self.compressors)
        yield tf.Eq(self.inlet.m_flow, self.V_flow * fluid.rho_dew(p))
        yield tf.Eq(self.power, self.V_flow * work)

    def place_for(self, new: Any) -> Any:
        """Other compressors need a pressure to discharge against, and a rule for `running`."""
        T_cond = self.given.get("T_cond", type(self).T_cond.default)
        return racked(new, "running", self.compressors, T_cond=T_cond)

    def misfit(self, old: tf.Component) -> str:
        return "its gas leaves the model, so it cannot feed a condenser" if has(old, "outlet") else ""
