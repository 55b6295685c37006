import ramplab


class Floor(ramplab.Pricer):
    """The marginal price, but never less than a floor."""

    name = "floor"
    floor: float = 0.0

    def price(self, clearing):
        return clearing.prices().at_least(self.floor)


cube = ramplab.compare("background-rising", ["ny-lbmp", Floor(floor=50)])
print(cube.price.sel(scenario="base").to_pandas())
