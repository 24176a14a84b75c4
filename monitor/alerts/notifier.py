"""What every receiver provides."""

from abc import ABC, abstractmethod
from typing import ClassVar

from monitor.alerts.message import Message


class DeliveryError(Exception):
    """Its text is logged, so it never holds an address, a key or the receiver's answer."""

    def __init__(self, cause: str, *, retry: bool = True, wait: float = 0.0) -> None:
        super().__init__(cause)
        self.retry, self.wait = retry, wait


class Notifier(ABC):
    pause: ClassVar[float] = 0.0
    """The seconds to leave between two messages."""
    wants_report: ClassVar[bool] = True
    repeats_firing: ClassVar[bool] = False
    """The receiver forgets a firing alert unless `repeat` is called each minute."""

    @abstractmethod
    def send(self, message: Message) -> None:
        """Raises `DeliveryError`, which says whether to retry."""

    def repeat(self, firing: list[Message]) -> None:
        raise NotImplementedError

    def probe(self) -> None:  # noqa: B027
        """Tries the receiver's address without sending an alert. Raises `DeliveryError` with the cause."""

    def close(self) -> None:  # noqa: B027
        """Frees its connections, if it has any."""
