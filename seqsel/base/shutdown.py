"""Staying usable in a server's thread after the main thread has returned."""

import threading
from importlib import import_module


def import_thread_pools() -> None:
    """Import the module of `ThreadPoolExecutor`, so that pandas and others can be imported later.

    It registers a callback for the main thread's end, which Python refuses once that has come.
    Calling the callback at once leaves the module as an earlier import would have.
    """
    try:
        import_module("concurrent.futures.thread")
    except RuntimeError:
        namespace = vars(threading)
        register = namespace["_register_atexit"]
        namespace["_register_atexit"] = lambda callback: callback()
        try:
            import_module("concurrent.futures.thread")
        finally:
            namespace["_register_atexit"] = register
