"""PyPSA's links between two buses of electricity."""

import numpy as np
import pandas as pd

from ramplab_plugins.importers.inventory import Unsupported
from ramplab_plugins.importers.pypsa.files import Part
from ramplab_plugins.importers.pypsa.grid import Buses
from ramplab_plugins.importers.pypsa.saved import MAY_DIFFER, Saved
from ramplab_plugins.importers.sizes import LARGEST


def read_links(saved: Saved, buses: Buses) -> pd.DataFrame:
    """A row for each link, and each later snapshot at which it changes. `bus1` bears the loss."""
    every = saved.component("links")
    further = [
        name for name in every.table.columns if name.startswith("bus") and name not in ("bus0", "bus1")
    ]
    is_plain = every.text("bus0").isin(buses.electric.names) & every.text("bus1").isin(buses.electric.names)
    is_plain &= np.all([every.text(name) == "" for name in further], axis=0)
    buses.check_ends(every, ("bus0", "bus1"))
    every.note(
        ~is_plain,
        f"Left out the links {{}}, which do not just join two buses of electricity, so {MAY_DIFFER}.",
    )
    links = every.select(is_plain)
    links.account_for()
    is_curved = len(links) and Part("links", "efficiency", piecewise=True) in saved.files.parts
    links.leave_out(np.full(len(links), bool(is_curved)), "piecewise efficiency", Unsupported())
    size_mw, fixed_mw = links.capacity("p_nom").clip(max=LARGEST), links.series("p_set", np.nan)
    min_mw, max_mw = (
        np.where(np.isnan(fixed_mw), size_mw * links.series(name, default), fixed_mw) + 0.0
        for name, default in (("p_min_pu", 0), ("p_max_pu", 1))
    )
    links.problem(
        (min_mw > max_mw).any(axis=0), "p_min_pu", "its p_min_pu is above its p_max_pu. Correct one."
    )
    loss = (1 - links.series("efficiency", 1)).round(12)
    links.problem((abs(loss) > 1).any(axis=0), "efficiency", "its efficiency must lie between 0 and 2.")
    changes = np.any([np.diff(each, axis=0, prepend=np.nan) != 0 for each in (min_mw, max_mw, loss)], axis=0)
    step, link = np.nonzero(changes)
    return pd.DataFrame(
        {
            "interval": step + 1,
            "link": links.names[link],
            "from_bus": links.text("bus0")[link],
            "to_bus": links.text("bus1")[link],
            "min_mw": min_mw[changes],
            "max_mw": max_mw[changes],
            "loss_linear": loss[changes],
            "from_share": 0.0,
            "origin": np.array(links.origins, object)[link],
        }
    )
