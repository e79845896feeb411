"""Keep each finished job's counts, so that a run which fails can go on without paying again.

The file has a line of JSON for each job, after one that gives the format's version.
"""

import contextlib
import hashlib
import json
import os
import tempfile
from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TypeAlias

from pl_penalty.common.errors import warn
from pl_penalty.common.files import as_path
from pl_penalty.workflow.devices.elementary import ElementaryCircuit

Counts: TypeAlias = dict[str, int]
"""How often a job gave each string of bits."""

_FORMAT, _VERSION = "pl_penalty checkpoint", 1
_HEADER = json.dumps({"format": _FORMAT, "version": _VERSION}) + "\n"
# Angles that agree to this many decimals are of the same circuit.
_DECIMALS = 8


class Checkpoint:
    """The jobs of one run. Without a path they are held in memory, and written only on failure."""

    def __init__(self, path: Any = None) -> None:
        self.path = None if path is None else as_path(path)
        self._jobs: dict[str, list[Counts]] = defaultdict(list)
        self._named: Counter[str] = Counter()
        if self.path is not None:
            self._open(self.path)

    def key(self, circuit: ElementaryCircuit, machine: str) -> str:
        """The key of the run's next circuit. A repeat of a circuit gets a key of its own."""
        digest = hashlib.blake2b(machine.encode(), digest_size=12)
        for name, wires, angles in circuit.gates:
            # Adding zero turns −0 into +0.
            rounded = [round(float(angle), _DECIMALS) + 0.0 for angle in angles]
            digest.update(f"{name}{[*map(int, wires)]}{rounded}".encode())
        key = f"{digest.hexdigest()}-{self._named[digest.hexdigest()]}"
        if self._jobs and not self._named and key not in self._jobs:
            raise ValueError(
                f"The checkpoint {self.path} holds the shots of other circuits, or of another "
                f"device than {machine}. Repeat the call that wrote it, with the same problem and "
                "options, or give a new file name. No job was sent."
            )
        self._named[digest.hexdigest()] += 1
        return key

    def jobs(self, key: str) -> list[Counts]:
        """The counts of the jobs that are kept for a circuit."""
        return list(self._jobs.get(key, ()))

    def keep(self, key: str, counts: Counts) -> None:
        self._jobs[key].append(counts)
        if self.path is not None:
            _append(self.path, _line(key, counts))

    @contextlib.contextmanager
    def guarding(self) -> Iterator[None]:
        """A context that adds to any failure in it a note on where the finished jobs are."""
        try:
            yield
        except BaseException as failure:  # an interrupt loses paid shots too
            if self._jobs and self._named:
                failure.add_note(self._saved_in_words())
            raise

    def _saved_in_words(self) -> str:
        jobs = [(key, counts) for key, own in self._jobs.items() for counts in own]
        shots, path = sum(sum(counts.values()) for _, counts in jobs), self.path
        if path is None:
            try:
                handle, name = tempfile.mkstemp(".jsonl", "pl-penalty-shots-")
                os.close(handle)
                _append(path := Path(name), _HEADER + "".join(_line(*job) for job in jobs))
            except OSError as error:
                return f"The {shots:,} shots so far could not be saved ({error}). Give checkpoint."
        return (
            f"The {shots:,} shots so far are saved. To go on from them, repeat the call with "
            f"checkpoint={str(path)!r}."
        )

    def _open(self, path: Path) -> None:
        """Read any earlier jobs, and check that the file can be written before a job is sent."""
        if path.is_dir() or not path.parent.is_dir():
            raise ValueError(
                f"checkpoint must name a file in a folder that exists, got {str(path)!r}. "
                "For example: checkpoint='shots.jsonl'."
            )
        text = path.read_text("utf-8", errors="replace") if path.exists() else ""
        header, *lines = text.splitlines() or [_HEADER]
        _require_header(header, path)
        records = [_record(line) for line in lines if line.strip()]
        for key, counts in filter(None, records):
            self._jobs[key].append(counts)
        if damaged := records.count(None):
            warn(f"The checkpoint {path} has {damaged} damaged line(s). Their jobs are run again.")
        # A line that a crash cut short must not run into the next one.
        _append(path, "\n" * (not text.endswith("\n")) if text else _HEADER)


def _require_header(line: str, path: Path) -> None:
    header = _parsed(line)
    if header.get("format") != _FORMAT:
        raise ValueError(
            f"{path} exists and is not a checkpoint, so it was left as it is. Give a new file "
            "name, or the checkpoint of an earlier run."
        )
    if header.get("version") != _VERSION:
        raise ValueError(
            f"The checkpoint {path} has format version {header.get('version')}, and this "
            f"pl_penalty reads version {_VERSION}. Upgrade the package."
        )


def _record(line: str) -> tuple[str, Counts] | None:
    """A line's circuit and counts, or None if it is damaged."""
    record = _parsed(line)
    key, counts = record.get("circuit"), record.get("counts")
    if not (isinstance(key, str) and isinstance(counts, dict)):
        return None
    are_bits = len(set(map(len, counts))) == 1 and set("".join(counts)) <= set("01")
    are_whole = all(type(count) is int and count >= 0 for count in counts.values())
    is_sound = are_bits and are_whole and sum(counts.values()) == record.get("shots")
    return (key, counts) if is_sound else None


def _parsed(line: str) -> dict[str, Any]:
    with contextlib.suppress(ValueError):
        if isinstance(value := json.loads(line), dict):
            return value
    return {}


def _line(key: str, counts: Counts) -> str:
    return json.dumps({"circuit": key, "shots": sum(counts.values()), "counts": counts}) + "\n"


def _append(path: Path, text: str) -> None:
    with path.open("a", encoding="utf-8") as file:
        file.write(text)
        file.flush()
        os.fsync(file.fileno())
