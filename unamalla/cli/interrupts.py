"""Make Ctrl-C arrive as KeyboardInterrupt, wherever in compiled code it lands."""

import _thread
import signal
import sys
import threading
from typing import Any

STATUS = 130

# C extensions turn an interrupt into ImportError or SystemError; this tells those from real ones.
pressed = False


def install() -> None:
    # A job that the shell put in the background goes on ignoring it.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, _interrupt)
    sys.unraisablehook = _repeat_if_swallowed


def ignore() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)


def _interrupt(*_: object) -> None:
    global pressed
    pressed = True
    raise KeyboardInterrupt


def _repeat_if_swallowed(lost: Any) -> None:
    """Python drops what is raised in a finaliser or a callback, and LLVM runs many of both."""
    if issubclass(lost.exc_type, KeyboardInterrupt):
        threading.Timer(0.02, _thread.interrupt_main).start()
    elif not pressed:
        sys.__unraisablehook__(lost)
