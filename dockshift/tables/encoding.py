"""Which encoding a text file was saved in."""

import codecs
import logging
import re

from dockshift.model.errors import InputError

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LATIN_PAGES = ("cp1252", "cp1250", "mac_roman", "cp850")
_ALPHABETS = ["cp1251", "cp1253", "cp1255", "cp1256", "cp874"]
# The codes of each page's everyday characters. A tie goes to the first, whose range is the narrowest.
_TWO_BYTE_PAGES = {
    "cp949": rb"[\xb0-\xc8][\xa1-\xfe]",
    "gb18030": rb"[\xb0-\xd7][\xa1-\xfe]",
    "cp950": rb"[\xa4-\xc6][\x40-\xfe]",
    "cp932": rb"[\x82-\x98][\x40-\xfc]",
}
_USUAL_SYMBOLS = "\xa0·°ºª«»´¿¡€£\u2013\u2014\u2018\u2019\u201c\u201d"  # noqa: RUF001

STRAY_BYTES = "dockshift-stray-bytes"  # the error handler for Western text that was pasted into UTF-8

logger = logging.getLogger(__name__)


def _stray_bytes(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(STRAY_BYTES, _stray_bytes)


def detect_encoding(data: bytes, name: str) -> str:
    """Return the encoding of a file that starts with `data`. A code page can only be guessed, so that is logged."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    start = data[:2000]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if abs(even - odd) > len(start) / 5:
        return "utf-16-be" if even > odd else "utf-16-le"
    if even or odd:
        raise InputError(f"{name} is not a text file, nor of any other kind that can be read here.")
    try:
        codecs.getincrementaldecoder("utf-8")().decode(data)
    except UnicodeDecodeError:
        return _guess_code_page(data, name)
    return "utf-8"


def _guess_code_page(data: bytes, name: str) -> str:
    lines = [line[:2000] for line in data[: 16 << 20].splitlines() if not line.isascii()][:500]
    sample = b"\n".join(lines)
    as_utf8 = sample.decode(errors="replace")
    if len(re.findall(r"[^\x00-\x7f\ufffd]", as_utf8)) > 2 * as_utf8.count("\ufffd"):
        logger.warning("%s is UTF-8 with a few stray bytes, which were read as cp1252. Check its accents.", name)
        return "utf-8"
    page = min(_LATIN_PAGES, key=lambda latin: _odd_characters(sample.decode(latin, "replace")))
    # Accents stand among plain letters, while other scripts make whole words of high bytes.
    high_words = re.findall(rb"[\x80-\xff]{3,}", sample)
    high_bytes = re.findall(rb"[\x80-\xff]", sample)
    if sum(map(len, high_words)) > len(high_bytes) / 2:
        page = _non_latin_page(sample, high_words) or page
    word = re.search(r"\w{0,20}[^\x00-\x7f]\w{0,20}", sample.decode(page, "replace"))
    example = word[0] if word else ""
    logger.warning(
        "%s is not UTF-8, so its code page was guessed: %s, which gives %r. If that is wrong, save it as UTF-8.",
        name,
        page,
        example,
    )
    return page


def _non_latin_page(sample: bytes, high_words: list[bytes]) -> str | None:
    """Return the code page of a sample in another script, if any fits."""
    from charset_normalizer import from_bytes

    # Words in an alphabet have capitals only at the start, or throughout. Two-byte characters, read singly, do not.
    words = [word.decode("cp1251", "replace") for word in high_words]
    orderly = [word for word in words if word.isalpha() and (word[1:].islower() or word.isupper())]
    candidates = list(_ALPHABETS)
    if len(orderly) <= 0.8 * len(words):
        candidates += _TWO_BYTE_PAGES
    best = from_bytes(sample, cp_isolation=candidates).best()
    if not best:
        return None
    if best.encoding in _TWO_BYTE_PAGES:  # a few names are too little for the detector to tell these apart
        return min(_TWO_BYTE_PAGES, key=lambda page: _rare_characters(sample, page))
    return best.encoding


def _rare_characters(sample: bytes, page: str) -> int:
    """Count the characters that are not in everyday use, if the sample is in this two-byte page."""
    characters = re.findall(r"[^\x00-\x7f]", sample.decode(page, "replace"))
    return sum(not re.fullmatch(_TWO_BYTE_PAGES[page], character.encode(page, "replace")) for character in characters)


def _odd_characters(text: str) -> int:
    """Count the characters that would be surprising in a name."""
    count = 0
    for match in re.finditer(r"[^\x00-\x7f]", text):
        character = match[0]
        before = text[match.start() - 1 : match.start()]
        if character == "\ufffd":
            count += 100
        elif character.isalpha():
            if character in "ƒˆµ" or (character.isupper() and before.islower()):
                count += 1
        elif character not in _USUAL_SYMBOLS:
            count += 1
    return count
