"""Bytes to text, in the one place that does it."""

import codecs
import re

from monitor.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LEGACY = ["cp1252", "cp1250", "cp1251", "cp1253", "cp932", "gb18030", "cp949", "big5"]


def wide_encoding(raw: bytes) -> str | None:
    """UTF-16 or UTF-32, by the byte-order mark, or by the zero bytes of ASCII characters."""
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    head = raw[:512]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) <= len(head) / 50:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def decode_text(raw: bytes, encoding: str | None) -> tuple[str, str]:
    """The text, and a remark on its encoding unless that is UTF-8."""
    remark = encoding = encoding or wide_encoding(raw)
    if encoding is None:
        try:
            raw.decode()
        except UnicodeDecodeError as error:
            _refuse_if_mixed(raw, error.start)
            encoding = _guess(raw)
            remark = f"{encoding}, a guess that affects only names (--encoding sets it)"
    try:
        text = raw.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f'--encoding: "{encoding}" is unknown') from None
    except UnicodeError as error:
        raise InputError(f"is not {encoding} text ({error}); name its encoding with --encoding") from None
    text = text.replace("\ufeff", "").rstrip("\x1a\0\r\n")  # DOS ends a file with Ctrl-Z
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(f"line {line} holds a NUL byte, so this is not a text file, a spreadsheet or JUnit XML")
    return text, remark or ""


def _refuse_if_mixed(raw: bytes, first_bad: int) -> None:
    """A stray byte in UTF-8 would garble every other name, if the whole were read in a legacy code page."""
    text = raw.decode(errors="replace")
    if len(re.findall(r"[^\x00-\x7f\ufffd]", text)) > 2 * text.count("\ufffd"):
        line = raw.count(b"\n", 0, first_bad) + 1
        raise InputError(f"line {line} has a byte that is not UTF-8, unlike the rest; mend it, or give --encoding")


def _guess(raw: bytes) -> str:
    # Lone high bytes are accents in Western text, which is too little for a detector to go by.
    if not re.search(rb"[\x80-\xff]{3}", raw):
        return "latin-1" if re.search(rb"[\x81\x8d\x8f\x90\x9d]", raw) else "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(raw[:200_000], cp_isolation=_LEGACY).best()
    return best.encoding if best else "latin-1"
