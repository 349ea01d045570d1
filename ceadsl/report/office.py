"""What the Excel and Word files share."""

import io
import re
import zipfile
from pathlib import Path

_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_DATES = re.compile(rb"<dcterms:(created|modified)\b.*?</dcterms:\1>")


def xml_text(text: str) -> str:
    return _NOT_XML.sub("\ufffd", text)


def save_undated(dated: io.BytesIO, path: Path) -> None:
    """Without the time of writing, the same results give the same bytes."""
    with zipfile.ZipFile(dated) as source, zipfile.ZipFile(path, "w") as target:
        for name in source.namelist():
            part = source.read(name)
            if name == "docProps/core.xml":
                part = _DATES.sub(b"", part)
            target.writestr(zipfile.ZipInfo(name), part, zipfile.ZIP_DEFLATED)
