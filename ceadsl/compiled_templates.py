"""Keeps our own templates, once compiled, with the package's bytecode, to start sooner."""

import sys
from contextlib import suppress
from importlib.util import cache_from_source
from pathlib import Path

from jinja2 import FileSystemBytecodeCache
from jinja2.bccache import Bucket


class CompiledTemplates(FileSystemBytecodeCache):
    """Jinja notices a changed template. `settings` is the source file that sets up the rest."""

    def __init__(self, settings: str) -> None:
        stamp = Path(settings).stat().st_mtime_ns
        super().__init__(str(Path(cache_from_source(settings)).parent), f"%s.{stamp}.j2c")

    def load_bytecode(self, bucket: Bucket) -> None:
        with suppress(Exception):  # a damaged pickle can raise anything
            super().load_bytecode(bucket)

    def dump_bytecode(self, bucket: Bucket) -> None:
        if not sys.dont_write_bytecode:
            with suppress(OSError):
                super().dump_bytecode(bucket)
