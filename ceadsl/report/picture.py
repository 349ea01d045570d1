"""A figure once it is drawn."""

import base64
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Picture:
    """On a page it is an image, so it can neither run nor restyle anything."""

    name: str
    title: str
    caption: str
    svg: bytes
    png: bytes

    @property
    def address(self) -> str:
        return "data:image/svg+xml;base64," + base64.b64encode(self.svg).decode("ascii")

    def save(self, folder: Path) -> None:
        (folder / f"{self.name}.svg").write_bytes(self.svg)
        (folder / f"{self.name}.png").write_bytes(self.png)
