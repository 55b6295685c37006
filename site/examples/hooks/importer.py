import pandas as pd

import ramplab


class PlantList(ramplab.Importer):
    """Reads a list of plants, with the columns Plant, Size and Cost, and gives it a flat demand."""

    name = "plant-list"

    load_factor: float = 0.8
    """Demand, as a share of all the plants' capacity."""

    def read(self, sources) -> ramplab.Imported:
        if len(sources) != 1:
            raise ramplab.InputError("Give one file: the list of plants.")
        with ramplab.read_table(sources[0], columns=["Plant", "Size", "Cost"]) as plants:
            units = pd.DataFrame(
                {
                    "unit": plants.text("Plant"),
                    "max_mw": plants.numbers("Size"),
                    "price": plants.numbers("Cost"),
                }
            )
        demand = pd.DataFrame({"interval": range(1, 13), "demand_mw": self.load_factor * units.max_mw.sum()})
        return ramplab.Imported({"units": units, "demand": demand}, notes=["Demand is synthetic, and flat."])


@ramplab.hookimpl
def ramplab_importers():
    return [PlantList]
