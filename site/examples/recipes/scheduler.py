from dataclasses import replace

import numpy as np

import ramplab


class HoldOn(ramplab.Scheduler):
    """Clears one interval at a time, but lets no generator back down ahead of a rise in demand."""

    name = "hold-on"

    rise_mw: float = 10.0
    """The forecast rise into the next interval from which generators are held."""

    def clear(self, market: ramplab.Market) -> ramplab.Clearing:
        forecast_mw, window = market.window(steps=2).demand_mw, market.window()
        if forecast_mw[-1] - forecast_mw[0] >= self.rise_mw:
            held_mw = np.where(market.case.units.is_generator, market.state.output_mw, np.nan)
            window = replace(window, floor_mw=np.fmax(window.floor_mw, held_mw))
        return market.solve(window)


METHOD = ramplab.Method(name="hold-on", dispatch="hold-on", pricer="marginal", settlements=["make-whole"])
