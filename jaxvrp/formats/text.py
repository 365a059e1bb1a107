"""Text and numbers as people really save them."""

from __future__ import annotations

import codecs
import json
import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from jaxvrp.formats import files
from jaxvrp.support.errors import InputError

MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")
GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2},[0-9]{3}")  # a thousand, or a decimal comma?
STRAY_BYTE = re.compile("[\udc80-\udcff]")
UNASSIGNED = re.compile(b"[\x81\x8d\x8f\x90\x9d]")  # in Windows-1252
LINE_END = re.compile(r"\r*\n|\r")
INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\x1a"))


def guess_encoding(data: bytes) -> str:
    for mark, encoding in MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:4096]
    if head.count(0) > len(head) / 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    if data.isascii():
        return "utf-8"
    lenient = data.decode("utf-8", "surrogateescape")
    stray = len(STRAY_BYTE.findall(lenient))
    if 2 * stray < len(lenient) - len(lenient.encode("ascii", "ignore")):
        return "utf-8"  # a few stray bytes in it are then refused, rather than garbling the rest
    return "latin-1" if UNASSIGNED.search(data) else "cp1252"


def decode(data: bytes, name: object, encoding: str | None = None) -> str:
    """Return text with plain line ends."""
    encoding = encoding or guess_encoding(data)
    try:
        text = data.decode(encoding)
    except LookupError:
        raise InputError(f'unknown encoding "{encoding}"; try one such as cp1250') from None
    except UnicodeError as error:
        line = data[: getattr(error, "start", 0)].count(b"\n") + 1
        raise InputError(
            f"{name}, line {line}: not valid {encoding}; the file is damaged, or needs --encoding"
        ) from None
    if "\0" in text:
        raise InputError(f"{name} is not a text file")
    text = LINE_END.sub("\n", text) if "\r" in text else text
    return text if text.isascii() and "\x1a" not in text else text.translate(INVISIBLE)


def read_text(path: files.PathLike, limit: bool = True) -> str:
    return decode(files.read_bytes(path, limit), path)


def read_json(path: files.PathLike) -> Any:
    return parse_json(read_text(path, limit=False), path)


def parse_json(content: str, path: files.PathLike) -> Any:
    try:
        return json.loads(content)
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: not valid JSON: {error.msg}") from None
    except RecursionError:
        raise InputError(f"{path} is nested too deeply") from None


def shown(text: str) -> str:
    return f'"{text[:40]}..."' if len(text) > 40 else f'"{text}"'


def is_number(word: str) -> bool:
    return NUMBER.fullmatch(word.replace(",", ".").replace("\u2212", "-")) is not None


@dataclass(frozen=True)
class Line:
    """A line that is not blank, in a format whose words are set apart by spaces."""

    source: str
    number: int
    text: str

    @property
    def words(self) -> list[str]:
        return self.text.replace(";", " ").split()

    def error(self, message: str) -> InputError:
        return InputError(f"{self.source}, line {self.number}: {message}")

    def value(self, word: str, what: str) -> float:
        if GROUPED.fullmatch(word):
            raise self.error(
                f"{what} is {shown(word)}, whose comma could mark thousands or decimals; "
                "write it without a comma"
            )
        plain = word.replace(",", ".").replace("\u2212", "-")
        if not NUMBER.fullmatch(plain) or not math.isfinite(float(plain)):
            raise self.error(f"{what} is {shown(word)}, which is not a finite number")
        return float(plain)

    def integer(self, word: str, what: str) -> int:
        value = self.value(word, what)
        if not value.is_integer():
            raise self.error(f"{what} is {shown(word)}, which is not a whole number")
        return int(value)

    def values(self, names: Iterable[str]) -> list[float]:
        """Read a line that holds exactly these numbers."""
        names, words = list(names), self.words
        if len(words) != len(names):
            raise self.error(
                f"expected {len(names)} numbers ({', '.join(names)}) but found {len(words)}"
            )
        return [self.value(word, f"the {name}") for word, name in zip(words, names, strict=True)]


def lines_of(text: str, source: str) -> list[Line]:
    """Drop blank lines, and comments that start with #."""
    stripped = (line.strip().strip(";").strip() for line in text.split("\n"))
    return [Line(source, n, line) for n, line in enumerate(stripped, 1) if line and line[0] != "#"]


def number_text(value: float) -> str:
    """Write a number so that it reads back exactly."""
    return str(int(value)) if float(value).is_integer() else repr(float(value))
