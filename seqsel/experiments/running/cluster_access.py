"""Reaching a Dask cluster, and making sure that it can run this process's code."""

import logging
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from seqsel.base.errors import InputError, RunError
from seqsel.base.notes import note
from seqsel.base.version import build

_PATIENCE = 5  # seconds for the scheduler to answer, and then for a first worker
_TLS_SETTINGS = "distributed.comm.tls.ca-file, .client.cert and .client.key in Dask's configuration"


@contextmanager
def connected(address: str) -> Iterator[Any]:
    """A client of a cluster that has a worker, and the same Python, Dask and seqsel."""
    with warnings.catch_warnings():
        try:
            from distributed import Client
        except ImportError:
            raise InputError(
                '--scheduler needs the distributed extra: pip install ".[distributed]"'
            ) from None
        warnings.filterwarnings("ignore", module="distributed")
        with _own_client_unlogged():
            _check_certificates(address)
            client = _connect(Client, address)
            try:
                _wait_for_a_worker(client, address)
                check_versions(client, address)
                _check_seqsel(client)
                yield client
            finally:
                try:
                    client.close(timeout=0.3)
                except (OSError, TimeoutError):
                    note(f"left {address} without a goodbye")


def check_versions(client: Any, address: str) -> None:
    """Sends no code: a function pickled by another Python can crash the process that loads it."""
    try:
        versions = client.get_versions()
    except Exception:
        raise RunError(f"lost the scheduler at {address}") from None
    here = _releases(versions["client"])
    workers = {f"the worker {worker}": report for worker, report in versions["workers"].items()}
    for who, report in {f"the scheduler at {address}": versions["scheduler"], **workers}.items():
        there = _releases(report)
        if differing := [name for name in here if here[name] != there[name]]:
            theirs, ours = (
                " and ".join(f"{name} {side[name]}" for name in differing) for side in (there, here)
            )
            raise RunError(f"{who} has {theirs}, but this is {ours}; install the same on both")


def _releases(report: dict[str, Any]) -> dict[str, str]:
    packages = report["packages"]
    python = ".".join(
        packages["python"].split(".")[:2]
    )  # bytecode is stable within a minor version
    return {
        "Python": python,
        "dask": packages.get("dask"),
        "distributed": packages.get("distributed"),
    }


@contextmanager
def _own_client_unlogged() -> Iterator[None]:
    """Its faults are reported in one line instead. Threads that the program had before are still heard."""
    others = {thread.ident for thread in threading.enumerate()} - {threading.get_ident()}

    def is_from_another(record: logging.LogRecord) -> bool:
        return record.thread in others

    names = list(logging.root.manager.loggerDict)
    loggers = [
        logging.getLogger(name)
        for name in names
        if name.split(".")[0] in ("distributed", "tornado", "asyncio")
    ]
    for logger in loggers:
        logger.addFilter(is_from_another)
    try:
        yield
    finally:
        for logger in loggers:
            logger.removeFilter(is_from_another)


def _check_certificates(address: str) -> None:
    from distributed import Security

    if not address.startswith(("tls://", "wss://")):
        return
    try:
        context = Security().get_connection_args("client")["ssl_context"]
    except (OSError, ValueError) as error:
        cause = f"the TLS certificates cannot be loaded ({error})"
        raise InputError(f"--scheduler {address}: {cause}; check {_TLS_SETTINGS}") from None
    if context is None and address.startswith("tls://"):
        raise InputError(f"--scheduler {address}: TLS needs certificates; set {_TLS_SETTINGS}")


def _connect(client_class: Any, address: str) -> Any:
    try:
        return client_class(address, timeout=_PATIENCE, set_as_default=False)
    except (ValueError, TypeError) as error:
        raise InputError(
            f"--scheduler {address}: not an address like tcp://host:8786 ({error})"
        ) from None
    except Exception:
        also = (
            ", and that both sides trust each other's certificates"
            if address.startswith("tls://")
            else ""
        )
        raise RunError(
            f"no Dask scheduler answers at {address}; check the address and that it is running{also}"
        ) from None


def _wait_for_a_worker(client: Any, address: str) -> None:
    try:
        client.wait_for_workers(1, timeout=_PATIENCE)
    except TimeoutError:
        raise RunError(
            f"the scheduler at {address} has no workers; start some with: dask worker {address}"
        ) from None


def _check_seqsel(client: Any) -> None:
    def installed() -> (
        str
    ):  # a nested function is sent whole, so it runs even where seqsel is missing
        try:
            from seqsel.base.version import build
        except ImportError:
            return "no seqsel"
        return f"seqsel {build()}"

    for worker, found in client.run(installed, on_error="return").items():
        if isinstance(found, str) and found != f"seqsel {build()}":
            raise RunError(
                f"the worker {worker} has {found}, but this is seqsel {build()}; install the same on both"
            )
