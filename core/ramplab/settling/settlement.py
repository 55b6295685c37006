"""The component that makes a side payment."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import ClassVar

from ramplab.arrays import Floats
from ramplab.cases.model import Case
from ramplab.components import Component, Need
from ramplab.settling.ledger import Credit, Ledger


class Settlement(Component):
    """A side payment: array arithmetic over one day's schedules and prices."""

    kind = "settlement"
    is_guarantee: ClassVar[bool] = False
    """Whether it only repays losses. A like-for-like comparison puts one daily guarantee in its place."""

    def needs(self, case: Case) -> Sequence[Need]:
        """The other prices and schedules that `settle` reads from the ledger."""
        return ()

    def parts(self, case: Case) -> Sequence[str]:
        """The names of the parts that `settle` reports beside its total."""
        return ()

    @abstractmethod
    def settle(self, ledger: Ledger) -> Floats | Credit:
        """Dollars owed, as [interval, unit]. Negative is a charge. Days come in order."""
