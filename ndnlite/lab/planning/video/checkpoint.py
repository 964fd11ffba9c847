"""The state of one run of the genetic algorithm, on disk."""

import hashlib
import os
from collections.abc import Sequence
from pathlib import Path

import msgspec
import numpy as np

from ndnlite.errors import InputError, writing
from ndnlite.lab.planning.video.genetic import Evolution
from ndnlite.lab.planning.video.problem import Problem
from ndnlite.lab.scenario.planning import Genetic

FORMAT = 1
MAX_BYTES = 2**31


class _Header(msgspec.Struct):
    format: int


class _Saved(_Header):
    run: str
    digest: str
    evolution: msgspec.Raw


class Checkpoint:
    """One MessagePack file, which only a run with the same problem and settings may continue."""

    def __init__(
        self, path: Path, problem: Problem, settings: Genetic, seed: Sequence[int]
    ) -> None:
        self._path = path
        # When to stop is left out, so that a finished run can be taken further.
        breeding = (settings.population, settings.demes, settings.mutation, settings.improve)
        digest = hashlib.sha256(repr((breeding, tuple(seed), problem.demand.shape)).encode())
        for array in vars(problem).values():
            digest.update(np.ascontiguousarray(array).tobytes())
        self._run = digest.hexdigest()

    def load(self) -> Evolution:
        if not self._path.exists():
            return Evolution()
        advice = "remove it, or name another folder with --checkpoint"
        try:
            if self._path.stat().st_size > MAX_BYTES:
                raise InputError(f"{self._path}: too large for a checkpoint; {advice}")
            data = self._path.read_bytes()
            if (found := msgspec.msgpack.decode(data, type=_Header).format) != FORMAT:
                raise InputError(f"{self._path}: checkpoint format {found} is unknown; {advice}")
            saved = msgspec.msgpack.decode(data, type=_Saved)
            if hashlib.sha256(saved.evolution).hexdigest() != saved.digest:
                raise InputError(f"{self._path}: the checkpoint is damaged; {advice}")
            if saved.run != self._run:
                raise InputError(
                    f"{self._path}: the checkpoint is of other demand or settings; {advice}"
                )
            return msgspec.msgpack.decode(saved.evolution, type=Evolution)
        except (msgspec.DecodeError, UnicodeDecodeError):
            raise InputError(f"{self._path}: the checkpoint is damaged; {advice}") from None

    def save(self, evolution: Evolution) -> None:
        body = msgspec.msgpack.encode(evolution)
        saved = _Saved(FORMAT, self._run, hashlib.sha256(body).hexdigest(), msgspec.Raw(body))
        self._path.parent.mkdir(parents=True, exist_ok=True)
        # A run that is killed while writing must leave the last checkpoint whole.
        partial = self._path.with_suffix(".partial")
        with writing(partial):
            partial.write_bytes(msgspec.msgpack.encode(saved))
        os.replace(partial, self._path)
