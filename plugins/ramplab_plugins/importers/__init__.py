"""The built-in importers."""

from ramplab import Importer, hookimpl
from ramplab_plugins.importers.aemo import Aemo
from ramplab_plugins.importers.ieso import Ieso
from ramplab_plugins.importers.matpower import Matpower
from ramplab_plugins.importers.nyiso import Nyiso
from ramplab_plugins.importers.pglib_uc import PglibUc
from ramplab_plugins.importers.pypsa import Pypsa
from ramplab_plugins.importers.rts_gmlc import RtsGmlc
from ramplab_plugins.importers.synthetic_ontario import SyntheticOntario
from ramplab_plugins.importers.template import Template


@hookimpl
def ramplab_importers() -> list[type[Importer]]:
    return [RtsGmlc, SyntheticOntario, Matpower, PglibUc, Ieso, Nyiso, Pypsa, Aemo, Template]
