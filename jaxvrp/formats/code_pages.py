"""Telling Windows-1252 from the code pages that it would garble.

A few names are too little to tell those from each other, so the user has to name one.
"""

from __future__ import annotations

import re

from jaxvrp.support.errors import InputError

WESTERN = ("cp1252", "latin-1")
WORD = re.compile(rb"[A-Za-z\x80-\x9f\xa1-\xff]+")
LETTERS = rb"\x8a\x8c\x8e\x9a\x9c\x9e\xc0-\xd6\xd8-\xf6\xf8-\xff"
SIGNS = rb"\x80\x84\x85\x91-\x97\x99\xa1\xa3\xa5\xa7\xa9-\xab\xad\xae\xb0-\xb5\xb7\xba-\xbf\xd7"
FOREIGN = re.compile(
    rb"[^A-Za-z%b%b]" % (LETTERS, SIGNS)  # a sign that names do not have
    + rb"|[\x80-\xff]{4}|[%b]{3}" % LETTERS  # accents in a row
    + rb"|^[\x80-\xff]{2,}$"  # a word of nothing else
    + rb"|[A-Za-z][\xa3\xa5\xb3\xbf][a-z]|^\xa3[a-z%b]" % LETTERS  # as Polish letters show
)


def check_western(data: bytes, name: str) -> None:
    """Refuse a table that was taken for Windows-1252, if its words make no sense in that."""
    words = {word for word in WORD.findall(data) if not word.isascii()}
    foreign = [word for word in words if FOREIGN.search(word)]
    if 4 * len(foreign) < len(words) or not foreign:
        return
    from charset_normalizer import from_bytes

    candidates = [
        "cp1250",
        "cp1251",
        "cp1253",
        "cp1255",
        "cp1256",
        "cp874",
        "gbk",
        "big5",
        "cp932",
        "cp949",
    ]
    likely = from_bytes(data[:100_000], cp_isolation=candidates).best()
    line = data[: min(map(data.find, foreign))].count(b"\n") + 1
    raise InputError(
        f"{name}, line {line}: the text is neither UTF-8 nor, it seems, Windows-1252; save it as "
        f"UTF-8, or give --encoding, such as cp1250, cp1251, gbk, cp932 or cp949"
        + (f" (perhaps {likely.encoding})" if likely else "")
    )
