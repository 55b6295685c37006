import ramplab


@ramplab.hookimpl
def ramplab_methods():
    return [
        ramplab.Method(
            name=f"{times}x-daily",
            title=f"{times}X with a daily guarantee",
            description="Prices with relaxed ramp rates, and repays only what a unit loses over the day.",
            market=ramplab.Use("myopic", ramp_multiplier=times),
            pricer="marginal",
            settlements=[ramplab.Use("make-whole", period="day")],
        )
        for times in (2, 6)
    ]
