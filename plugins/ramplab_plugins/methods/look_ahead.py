"""Methods that price a look-ahead schedule."""

from ramplab import Method, Use

MIO_INCREMENTAL = Method(
    name="mio-incremental",
    title="MIO incremental",
    market="mio",
    pricer="single-step",
    settlements=["cmsc", "make-whole"],
    default=True,
    description="""\
Plans ahead, then prices the last MW that is still free to move now.

Units that were moved early do not set the price. They are paid back any loss.

**Source.** *Background Information on Price Calculation Methods* (2006).

**Limits.** The price can fall just as demand is about to climb, and slow units live on side payments.
""",
)

MODIFIED_MIO = Method(
    name="modified-mio",
    title="Modified MIO",
    market="mio",
    pricer="anticipated",
    settlements=["cmsc", "make-whole"],
    default=True,
    description="""\
Charges the price that the look-ahead first expected, unless demand turns out higher.

That price includes the cost of moving slow units early. If demand is above what was expected, the MIO
incremental price applies.

**Source.** *Background Information on Price Calculation Methods* (2006).

**Limits.** The price is fixed well before the interval, and does not fall when demand does.
""",
)

HIGH_SLICE = Method(
    name="high-slice",
    title="High slice",
    market="mio",
    pricer="high-slice",
    settlements=["cmsc", "make-whole"],
    default=True,
    description="""\
Plans ahead, then lets the dearest generator that is running by choice set the price.

A generator counts unless it is held at its minimum or is ramping down. The price is never below the MIO
incremental one.

**Source.** *Background Information on Price Calculation Methods* (2006).

**Limits.** Cheap units that are held back to make room see a price above their offers, and are not paid for
it.
""",
)

NY_LBMP = Method(
    name="ny-lbmp",
    title="New York LBMP",
    pricer=Use("marginal", per_bus=True),
    settlements=["bpcg", "damap"],
    default=True,
    description="""\
Prices the real dispatch at each bus, counting what one more MW now does to costs later.

Units that lose money over the day get a guarantee. With `damap.schedule=day-ahead`, units dispatched below
their day-ahead schedule keep that margin. Set `mio.steps=quarter-hours` for New York's own five points.

**Source.** *MIO Pricing in New York* (2005).

**Limits.** Prices can be negative or above every offer. The guarantees are simplified, and all energy is
settled at the real-time price.
""",
)

NODAL_AVERAGE = Method(
    name="nodal-average",
    title="Average of bus prices",
    pricer=Use("marginal", per_bus=False),
    settlements=["make-whole"],
    description="""\
Charges everyone the demand-weighted average of the real dispatch's bus prices.

Units that run at a loss at that price are made whole. On one node the price equals New York's.

**Source.** *Fundamentals of Pricing in the IMO-Administered Markets* (2004).

**Limits.** A cheap unit behind a full line sees a price that invites it to run more than it may.
""",
)
