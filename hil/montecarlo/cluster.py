"""Runs on a dask.distributed cluster. Its workers need the same Boxlap, but share no files with us."""

import logging
import pickle
import threading
import uuid
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import CancelledError
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from controller.errors import BoxlapError, InputError
from hil.montecarlo.identity import code_digest
from hil.montecarlo.study import Study, StudyRun

_OPTION = "--scheduler"

# In a worker. Races hold the interpreter lock anyway, so its threads lose nothing by taking turns.
_turn = threading.Lock()
_studies: dict[str, Study] = {}


@dataclass(frozen=True)
class Cluster:
    address: str
    library: Callable[[], Path]  # called on each worker, to find or build its own solvers
    patience_s: float = 10.0  # for the scheduler to answer; six times that for its first worker

    def __call__(self, study: Study, seeds: Sequence[int | None]) -> Generator[StudyRun, None, None]:
        try:
            import distributed
        except ImportError:
            raise InputError(_OPTION, "needs dask.distributed: pip install 'boxlap[cluster]'") from None
        packed, key = _packed(study), uuid.uuid4().hex
        try:
            # A client that is given a malformed address hangs when it is deleted.
            distributed.comm.get_address_host_port(self.address)
        except ValueError:
            raise InputError(_OPTION, f"{self.address!r} is not an address like tcp://host:8786") from None
        try:
            client = distributed.Client(self.address, timeout=self.patience_s, set_as_default=False)
        except (OSError, ValueError, RuntimeError) as error:
            cause = f"no dask scheduler answers at {self.address} ({error})"
            raise InputError(_OPTION, cause) from None
        with distributed.utils.silence_logging_cmgr(logging.CRITICAL), client:
            try:
                self._await_a_worker(client)
                sent = client.submit(bytes, packed, key=f"boxlap-study-{key}")
                given: dict[str, Any] = {"key": key, "code": code_digest(), "library": self.library}
                runs = client.map(_run, seeds, key=f"boxlap-run-{key}", packed=sent, given=given)
                for done in distributed.as_completed(runs, loop=client.loop):
                    yield done.result()
            except BoxlapError:
                raise
            except (Exception, CancelledError) as error:
                raise BoxlapError(
                    f"the cluster at {self.address} failed ({type(error).__name__}: {error}); "
                    "check that it is running, and that its scheduler and workers have this Boxlap"
                ) from None

    def _await_a_worker(self, client: Any) -> None:
        try:
            client.wait_for_workers(1, timeout=6 * self.patience_s)
        except TimeoutError:
            raise InputError(_OPTION, f"the scheduler at {self.address} has no workers") from None


def _packed(study: Study) -> bytes:
    import cloudpickle  # type: ignore[import-untyped]

    for name, policy in study.policies.items():
        try:
            cloudpickle.dumps(policy)
        except Exception as error:
            raise InputError(f"policy {name}", f"cannot be sent to the workers ({error})") from None
    return bytes(cloudpickle.dumps(study))


def _run(seed: int | None, packed: bytes, given: dict[str, Any]) -> StudyRun:
    with _turn:
        if given["key"] not in _studies:
            if given["code"] != code_digest():
                raise BoxlapError("a worker has another version of Boxlap, so its results would differ")
            try:
                study: Study = pickle.loads(packed)
            except (ImportError, AttributeError) as error:
                raise BoxlapError(
                    f"a worker cannot load a policy ({error}); install its module there"
                ) from None
            setup = replace(study.scenario.setup, library=given["library"]())
            _studies.clear()
            _studies[given["key"]] = replace(study, scenario=replace(study.scenario, setup=setup))
        return _studies[given["key"]].run(seed)
