"""How many shots a job may have, and how many jobs may be sent together."""

from dataclasses import dataclass, fields

from pl_penalty.common.inputs import as_count


@dataclass(frozen=True, kw_only=True)
class JobLimits:
    """What a device accepts, for the `limits` of `Plan.run`. A job is one circuit with its shots.

    Qiskit's and Braket's devices state their own limits on shots. The tighter ones then hold.

    Attributes:
        min_shots: The fewest shots in a job.
        max_shots: The most shots in a job. A circuit that needs more takes several jobs.
        max_circuits: The most jobs that are sent together, as one batch.

    >>> pp.JobLimits(min_shots=100, max_shots=2000)
    JobLimits(min_shots=100, max_shots=2000, max_circuits=None)
    """

    min_shots: int | None = None
    max_shots: int | None = None
    max_circuits: int | None = None

    def __post_init__(self) -> None:
        for name in (each.name for each in fields(self)):
            if (value := getattr(self, name)) is not None:
                object.__setattr__(self, name, as_count(value, name, least=1))
        if self.min_shots and self.max_shots and self.min_shots > self.max_shots:
            raise ValueError(
                f"min_shots is {self.min_shots:,}, which is above the {self.max_shots:,} shots "
                "that a job may have. One of them may be the device's own limit. Lower the "
                "min_shots or raise the max_shots that you gave."
            )


def tighter(one: JobLimits, other: JobLimits) -> JobLimits:
    """The limits that keep both."""
    return JobLimits(
        min_shots=max(filter(None, [one.min_shots, other.min_shots]), default=None),
        max_shots=min(filter(None, [one.max_shots, other.max_shots]), default=None),
        max_circuits=min(filter(None, [one.max_circuits, other.max_circuits]), default=None),
    )


def rounded_down(shots: int, limits: JobLimits) -> int:
    """The most shots, up to `shots`, that divide into jobs within the limits."""
    most = limits.max_shots or shots
    return shots if -(-shots // most) * (limits.min_shots or 1) <= shots else shots // most * most


def job_sizes(shots: int, limits: JobLimits) -> list[int]:
    """The fewest jobs with at least `shots` together, all about equal and within the limits."""
    if shots <= 0:
        return []
    count = -(-shots // (limits.max_shots or shots))
    each, more = divmod(max(shots, count * (limits.min_shots or 1)), count)
    return [each + 1] * more + [each] * (count - more)
