"""Tells a person at a terminal why the first solve takes a while."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

_TEXT = "mcmodel: compiling its kernels for this machine; later runs start at once\n"


@contextmanager
def compilation_notice() -> Iterator[None]:
    """Print one line if Numba has to compile, instead of loading from its cache."""
    if sys.stderr is None or not sys.stderr.isatty():
        yield
        return
    from numba.core import event

    class Listener(event.Listener):
        told = False

        def on_start(self, compilation: Any) -> None:
            if not self.told:
                self.told = True
                sys.stderr.write(f"\r\x1b[K{_TEXT}")

        def on_end(self, compilation: Any) -> None:
            pass

    with event.install_listener("numba:compile", Listener()):
        yield
