"""From bytes to text, and from a column's heading to its name."""

import codecs
import re
import unicodedata

from enersweep_catalog.errors import InputError, quoted

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Byte-order marks, zero-width spaces, and the direction marks that editors put around Arabic.
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\u202a-\u202e\u2066-\u2069\u061c]")
# Western text never has four accented letters in a row; Arabic, Cyrillic or Chinese in a code page does.
_OTHER_SCRIPT = re.compile(rb"[\xa1-\xff]{4}")


def decode(content: bytes, name: str, encoding: str | None = None) -> str:
    """Text with plain line ends. `encoding` applies only where the bytes are not Unicode."""
    text = _decoded(content, name, encoding).rstrip("\x00\x1a")
    if "\x00" in text:
        raise InputError(f"{name}: not a text file. Save it as CSV, XLSX or Parquet.")
    if not text.isascii():
        text = unicodedata.normalize("NFC", _INVISIBLE.sub("", text))
    text = re.sub(r"\r+\n|\r", "\n", text) if "\r" in text else text
    # Text pasted from a chat or a wiki keeps its fence. Blanking it keeps the line numbers.
    return re.sub(r"(?m)^```\w* *$", "", text) if text.lstrip().startswith("```") else text


def _decoded(content: bytes, name: str, encoding: str | None) -> str:
    marked = next((codec for mark, codec in _MARKS if content.startswith(mark)), None)
    head = content[:2000]
    if not marked and head.count(0) > len(head) // 8:
        marked = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        return content.decode(marked or "utf-8")
    except UnicodeDecodeError as error:
        if marked:
            raise InputError(f"{name}: damaged, or not text (byte {error.start}). Save it as UTF-8.") from None
    readable = content.decode(errors="surrogateescape")
    if not encoding and len(re.findall("[\x80-\ud7ff]", readable)) > len(re.findall("[\udc80-\udcff]", readable)):
        # UTF-8 into which a few characters were typed with another editor.
        return re.sub(
            "[\udc80-\udcff]", lambda stray: bytes([ord(stray[0]) & 255]).decode("cp1252", "replace"), readable
        )
    foreign = None if encoding or 0 in head else _OTHER_SCRIPT.search(content)
    if foreign:
        line = content.count(b"\n", 0, foreign.start()) + 1
        raise InputError(
            f"{name}, line {line}: the text is in a code page that the file does not name. Save it as UTF-8, "
            "or set tables.encoding (cp1256 for Arabic)."
        )
    try:
        return content.decode(encoding or "cp1252")
    except (UnicodeDecodeError, LookupError):
        if encoding:
            raise InputError(f"{name}: not text in {quoted(encoding)}. Correct tables.encoding.") from None
        return content.decode("latin-1")


def column_key(heading: str) -> str:
    """A column's name: lower case, with `_` for spaces."""
    return re.sub(r"\s+", "_", heading.strip().lower())


def spaced(heading: str) -> str:
    """`AmbientTemperature` as two words."""
    return re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", heading)


def plain_word(heading: str) -> str:
    """A heading without accents, punctuation or a unit in brackets, to compare with usual names."""
    bare = re.sub(r"[(\[].*?[)\]]", " ", heading.lower())
    letters = (char for char in unicodedata.normalize("NFKD", bare) if not unicodedata.combining(char))
    return re.sub(r"[\W_]+", "_", "".join(letters)).strip("_")


def heading_splits(heading: str) -> list[tuple[str, str | None]]:
    """Each way to read a heading as a name and a unit, such as `WS50m_m/s` or `ghi_w_m2`."""
    name = re.sub(r"[(\[]\s*(\d+)\s*m\s*[)\]]", r" \1m ", heading)  # a height, not a unit
    name = re.sub(r"(?i)[(\[](avg|mean|average|moy|moyenne|smp|sample|wvc)[)\]]", "", name)
    if unit := unit_in(name):
        return [(name, unit)]
    cuts = [cut.start() for cut in re.finditer(r"[\s_,]", name)]
    tails = [(name[:cut], re.sub(r"[\s_]+", "/", name[cut:].strip(" _,"))) for cut in cuts]
    return [(name, None), *tails, *((start, unit.replace("/", "")) for start, unit in tails)]


def unit_in(heading: str) -> str | None:
    """The unit that a heading gives in brackets."""
    found = re.findall(r"[(\[]\s*(.*?)\s*[)\]]", heading)
    # A count, as in "Exported Data (8760)", and an abbreviation, as in "Irradiance (GHI)", are no units.
    found = [each for each in found if not re.fullmatch(r"\d\d+|GHI|DNI|DHI|DIF|BNI|BHI|POA|GTI", each)]
    return found[-1] if found and found[-1] != "-" else None
