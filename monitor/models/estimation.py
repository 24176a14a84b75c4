"""A history with the fits that are kept up to date on it."""

from msgspec import Struct, field

from monitor.models.curve import Curve
from monitor.models.fitting import AUTO, Fit, Method, refit
from monitor.models.history import History

_REFIT_GROWTH = 1.05
_RERANK_GROWTH = 1.5


class RunningFit(Struct, gc=False):
    """Refits as stretches complete; on a long history, only once it has grown by 5%. Events alone set the schedule."""

    latest: Fit = Fit(AUTO, "too-few-failures")
    completed: int = 0
    due_completed: float = 0.0
    due_failures: float = 0.0
    rerank_failures: float = 0.0

    def is_due(self, history: History) -> bool:
        """Call once for each completed stretch."""
        self.completed += 1
        return self.completed >= self.due_completed or history.failures > self.due_failures

    def refit(self, history: History, method: Method) -> None:
        if method.model == AUTO:
            # Ranking costs ten fits, so the last winner serves until the failures have grown by half.
            if self.latest.status == "ok" and history.failures < self.rerank_failures:
                method = method._replace(model=self.latest.model)
            else:
                self.rerank_failures = history.failures * _RERANK_GROWTH
        self.latest = refit(history, method, self.latest)
        self.due_completed = self.completed * _REFIT_GROWTH
        self.due_failures = history.failures * _REFIT_GROWTH


class Estimation(Struct, gc=False):
    """All that the tests and charts may know of a campaign's past."""

    history: History = field(default_factory=History)
    fit: RunningFit = field(default_factory=RunningFit)
    papers_fit: RunningFit | None = None
    """The papers' estimate, kept only while their test or chart needs it. It follows the schedule of `fit`."""

    @property
    def papers_curve(self) -> Curve | None:
        """The papers' rules move the model's own parameters, so a limit will not do."""
        latest = self.papers_fit.latest if self.papers_fit else None
        return latest.curve if latest and latest.status == "ok" else None

    def papers_method(self, method: Method, order: int) -> Method:
        # Order statistics need failure times; on counts the papers use the ordinary likelihood.
        return method if self.history.has_intervals else method._replace(papers_order=order)

    def refit(self, method: Method, order: int) -> None:
        self.fit.refit(self.history, method)
        if self.papers_fit:
            self.papers_fit.refit(self.history, self.papers_method(method, order))
