"""Reasons for which an accept does not pass the gate."""

from typing import Literal

from msgspec import Struct

HoldKind = Literal["behind", "compacted"]


class Hold(Struct, frozen=True):
    kind: HoldKind
    reason: str
