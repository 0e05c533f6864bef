"""What kind of file some bytes are. A file's name plays no part."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib

from plasso_r._support.errors import InputError
from plasso_r.reading import sheet
from plasso_r.reading.source import Source

TEXT = "text"
_READ = {
    "Parquet": rb"PAR1",
    "xls": rb"\xd0\xcf\x11\xe0",
    "Stata": rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01",
    "SPSS": rb"\$FL[23]",
    "SAS": rb"\x00{12}\xc2\xea\x81\x60",
    "SAS transport": rb"HEADER RECORD\*{7}LIB",
    "rds": rb"X\n\x00\x00\x00[\x02\x03]|A\r?\n[23]\r?\n\d{6}\r?\n\d{6}\r?\n",
}
_NOT_READ = {
    "an R workspace (.RData). In R, write its data frame with saveRDS()": rb"RD[ABX][23]\n",
    "a Feather or Arrow file. Save it as Parquet": rb"ARROW1\x00|FEA1[^,;\s]",
    "an HDF5 file": rb"\x89HDF",
    "a MATLAB file": rb"MATLAB \d\.\d MAT",
    "a NumPy array": rb"\x93NUMPY",
    "a Python pickle, which could run code": rb"\x80[\x02-\x05]",
    "an SQLite database": rb"SQLite format 3",
    "an SPSS portable file. Save it as .sav": rb"(?s).{40}ASCII SPSS PORT",
    "a PDF": rb"%PDF-",
    "a picture": rb"\x89PNG|\xff\xd8\xff",
    "compressed with 7-Zip or Zstandard. Unpack it": rb"7z\xbc\xaf|\x28\xb5\x2f\xfd",
    "HTML or XML": rb"(?i)(\xef\xbb\xbf)?\s*<(\?xml|!doctype|html|table)",
    "JSON": rb'(\xef\xbb\xbf)?\s*(\[\s*)?\{\s*"[^"\n]*"\s*:',
    "an ARFF file": rb"(?i)(%[^\n]*\n|\s)*@relation\s",
}
_PACKED = {
    "gzip": (rb"\x1f\x8b", gzip.open),
    "bzip2": (rb"BZh\d1AY", bz2.open),
    "xz": (rb"\xfd7zXZ", lzma.open),
}


def identify(content: bytes, source: Source) -> tuple[str, bytes]:
    """The kind, and the content, unpacked if need be. A kind that we do not read is named."""
    for name, (magic, opened) in _PACKED.items():
        if re.match(magic, content):
            try:
                with opened(io.BytesIO(content)) as packed:  # type: ignore[operator]
                    content = packed.read(sheet.MOST_BYTES + 1)
            except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
                raise InputError(f"{source} is a damaged {name} file: {error}") from error
            sheet.check_bytes(len(content), source)
    if content.startswith(b"PK\x03\x04"):
        return _zipped_kind(content, source), content
    for description, magic in _NOT_READ.items():
        if re.match(magic, content[:100_000]):
            advice = "" if ". " in description else ". Save the table as CSV"
            raise InputError(
                f"{source} is not a kind of file we read: it is {description}{advice}."
            )
    return next((kind for kind, magic in _READ.items() if re.match(magic, content)), TEXT), content


def _zipped_kind(content: bytes, source: Source) -> str:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            members = archive.infolist()
    except (zipfile.BadZipFile, OSError, ValueError, NotImplementedError) as error:
        raise InputError(f"{source} is not a readable xlsx, ods or zip file: {error}") from error
    sheet.check_bytes(sum(member.file_size for member in members), source)
    names = {member.filename for member in members}
    if "content.xml" in names:
        return "ods"
    if "xl/workbook.bin" in names:
        return "xlsb"
    if "[Content_Types].xml" in names and not any(n.startswith(("word/", "ppt/")) for n in names):
        return "xlsx"
    raise InputError(f"{source} is a zip archive with no workbook in it. Unpack the table first.")
