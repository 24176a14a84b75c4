"""A campaign as bytes: MessagePack with named fields, never a pickle."""

import sys
from array import array
from typing import Any

import msgspec

from monitor.tracking.campaign import Campaign


def _little_endian(values: "array[float]") -> "array[float]":
    if sys.byteorder == "big":
        values = values[:]
        values.byteswap()
    return values


def _from_floats(values: "array[float]") -> bytes:
    return _little_endian(values).tobytes()


def _to_floats(_: type, packed: Any) -> "array[float]":
    return _little_endian(array("d", packed))


_encoder = msgspec.msgpack.Encoder(enc_hook=_from_floats)
_decoder = msgspec.msgpack.Decoder(Campaign, dec_hook=_to_floats)


def save(campaign: Campaign) -> bytes:
    return _encoder.encode(campaign)


def restore(state: bytes) -> Campaign:
    return _decoder.decode(state)
