"""Text files, however an editor or a spreadsheet encoded them."""

import codecs

# UTF-32 comes first, as its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def decode(data: bytes) -> str:
    """The text, with newlines as "\\n". Bytes of an unknown code page become U+FFFD."""
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"MATLAB ")):
        raise ValueError("it is a workbook, an archive or a MAT-file; export it as CSV.")
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and data[:64].count(0) > len(data[:64]) // 4:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    text = data.decode(encoding, errors="replace").replace("\ufeff", "").rstrip("\x1a")
    if "\0" in text:
        raise ValueError("it is not a text file; export it as CSV.")
    return text.replace("\r\n", "\n").replace("\r", "\n")
