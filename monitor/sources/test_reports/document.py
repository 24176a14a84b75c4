"""A report's bytes as text, a piece at a time, so that there is never a second copy of the whole."""

import codecs
import hashlib
import re
from collections.abc import Iterator
from contextlib import suppress

from monitor.errors import InputError
from monitor.sources.reading.contents import Progress
from monitor.sources.reading.text import wide_encoding
from monitor.sources.test_reports.limits import MAX_ENTRIES, MAX_PIECE, MAX_RECODED_BYTES, within

HEAD_BYTES = 64 * 1024
"""A format is told by so much."""

_CHUNK = 256 * 1024
_DECLARED = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]{1,40})["']""")
# What Windows writes under these names has characters that the standards lack.
_SUPERSETS = {"gb2312": "gb18030", "gbk": "gb18030", "shift_jis": "cp932", "windows-31j": "cp932", "euc-kr": "cp949"}


class Document:
    def __init__(self, raw: bytes, encoding: str | None, progress: Progress = lambda share: None) -> None:
        self._raw, self.progress = raw, progress
        self._encoding = encoding or wide_encoding(raw) or _declared(raw) or "utf-8"
        self.head = self._decoded_head()
        self.identity = hashlib.sha256()
        """Of what has been read, whatever its encoding and line ends."""

    def limit_entries(self, noun: str, opener: bytes, but: bytes | None = None) -> None:
        """Counts the bytes, so as to refuse at once."""
        entries = self._raw.count(opener)
        if but and entries > MAX_ENTRIES:
            entries -= sum(self._raw.count(opener + bytes([each])) for each in but)
        within(MAX_ENTRIES, entries, noun)

    def chunks(self) -> Iterator[str]:
        """Stray bytes are spelt out, so names that differ in them still differ."""
        decoder = codecs.getincrementaldecoder(self._encoding)("backslashreplace")
        for start in range(0, len(self._raw), _CHUNK):
            self.progress(start / len(self._raw))
            try:
                text = decoder.decode(self._raw[start : start + _CHUNK], start + _CHUNK >= len(self._raw))
            except UnicodeError:
                raise InputError(f"is not {self._encoding} text; name its encoding with --encoding") from None
            yield text.replace("\ufeff", "") if self._encoding != "utf-8" else text.removeprefix("\ufeff")

    def lines(self) -> Iterator[str]:
        """Those that are not blank."""
        end = "\n" if "\n" in self.head or "\r" not in self.head else "\r"
        self.limit_entries("lines", end.encode())
        for line in filter(None, (each.rstrip("\x1a \t\r") for each in self._split(end))):
            self.identity.update(line.encode(errors="replace") + b"\n")
            yield line

    def utf8(self) -> memoryview:
        """The whole, for a parser that cannot take pieces."""
        if codecs.lookup(self._encoding).name == "utf-8":
            whole = memoryview(self._raw)[len(codecs.BOM_UTF8) * self._raw.startswith(codecs.BOM_UTF8) :]
        else:
            within(MAX_RECODED_BYTES, len(self._raw), "bytes that are not UTF-8")
            whole = memoryview(b"".join(chunk.encode(errors="replace") for chunk in self.chunks()))
        for start in range(0, len(whole), _CHUNK):
            self.identity.update(bytes(whole[start : start + _CHUNK]).translate(None, b"\r\n"))
        return whole

    def _split(self, end: str) -> Iterator[str]:
        rest = ""
        for chunk in self.chunks():
            first, *others = chunk.split(end)
            rest += first if len(rest) < MAX_PIECE else ""
            if others:
                yield rest
                *whole, rest = others
                yield from whole
        yield rest

    def _decoded_head(self) -> str:
        try:
            return self._raw[:HEAD_BYTES].decode(self._encoding, "replace").lstrip("\ufeff \t\r\n")
        except (LookupError, ValueError):
            raise InputError(f'--encoding: "{self._encoding}" is unknown') from None


def _declared(raw: bytes) -> str | None:
    """Only if the declaration itself can be read in it: .NET often says UTF-16 and writes UTF-8."""
    if match := _DECLARED.match(raw, 0, HEAD_BYTES):
        name = match[1].decode().lower()
        name = _SUPERSETS.get(name, name)
        with suppress(LookupError, ValueError):
            if match[0].decode(name, "replace") == match[0].decode("latin-1") and "escape" not in name:
                return name
    return None
