"""The table of models. A new one is a file in this folder and a line here."""

from monitor.models.catalog.constant import Constant
from monitor.models.catalog.delayed_s import DelayedS
from monitor.models.catalog.goel_okumoto import GoelOkumoto
from monitor.models.catalog.half_logistic import HalfLogistic
from monitor.models.catalog.inflection_s import InflectionS
from monitor.models.catalog.musa_okumoto import MusaOkumoto
from monitor.models.catalog.pareto import Pareto
from monitor.models.catalog.power_law import PowerLaw
from monitor.models.catalog.rayleigh import Rayleigh
from monitor.models.catalog.rising import ExponentialRise, LinearRise
from monitor.models.catalog.weibull import Weibull
from monitor.models.model import Model

MODELS: dict[str, Model] = {
    model.name: model
    for model in (
        GoelOkumoto(),
        Rayleigh(),
        HalfLogistic(),
        Pareto(),
        Constant(),
        MusaOkumoto(),
        DelayedS(),
        InflectionS(),
        Weibull(),
        PowerLaw(),
    )
}

CURVES: dict[str, Model] = MODELS | {model.name: model for model in (LinearRise(), ExponentialRise())}
"""The models, and the curves that occur only as their limits."""

WITHOUT_GROWTH = frozenset({Constant.name, LinearRise.name, ExponentialRise.name})
