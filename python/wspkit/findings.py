"""What `check` gives back. A right is a pair of user and step."""

from dataclasses import dataclass, field

from .results import Conflicting, Inactive, Resilience, Runs, Shortage, Verdict


@dataclass(frozen=True)
class Cause:
    """Why there is no plan: `constraints` that conflict, and the `steps` that they are about."""

    constraints: list[Conflicting]
    steps: list[str]
    shortage: Shortage | None
    minimal: bool


@dataclass(frozen=True)
class KeyUser:
    """The `steps` that stop without a user, and the fewest `grants` for a deputy, if any help."""

    user: str
    steps: list[str]
    grants: list[tuple[str, str]] | None
    can_adapt: bool
    requesters: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Removed:
    """The findings that an action removes. `unsat` is for a workflow with no requester's step."""

    unsat: bool
    stuck_requesters: list[str]
    key_users: list[str]
    unusable_rights: list[tuple[str, str]]


@dataclass(frozen=True)
class Action:
    """A change that has been tried. `approvers` are pairs of an approver and a person."""

    text: str
    grants: list[tuple[str, str]]
    revokes: list[tuple[str, str]]
    approvers: list[tuple[str, str]]
    removes: Removed


@dataclass(frozen=True)
class FirstStep:
    """The `step` with which every run begins, and those who would be `stuck` by taking it."""

    step: str
    stuck: list[str]


@dataclass(frozen=True)
class DeadEnd:
    """`users` who may perform a `step`, and after whom the `constraints` leave no plan."""

    step: str
    users: list[str]
    constraints: list[Conflicting]


@dataclass(frozen=True)
class ConflictingRights:
    """A user who may perform several `steps` of one separation, and through which `roles`."""

    user: str
    steps: list[str]
    constraint: int
    roles: list[str]


@dataclass(frozen=True)
class Difference:
    """Findings that only one of two results has."""

    key_users: list[str]
    unusable_rights: list[tuple[str, str]]
    conflicting_rights: list[tuple[str, list[str]]]


@dataclass(frozen=True)
class Changes:
    """What is `new` and what is `gone` since a baseline."""

    verdict_before: Verdict
    resilience_before: int | None
    new: Difference
    gone: Difference
    advice: list[str]


@dataclass(frozen=True)
class Findings:
    """The check of a policy. It prints as a report. `html` is its page, and `json` a baseline.

    `open` names the questions with no final answer. Their lists hold what is certain so far.
    """

    verdict: Verdict
    headline: str
    advice: list[str]
    open: list[str]
    plan: dict[str, str] | None
    runs: Runs | None
    cause: Cause | None
    grants: list[tuple[str, str]] | None
    waivers: list[Conflicting] | None
    key_users: list[str]
    deputies: list[KeyUser]
    unusable_rights: list[tuple[str, str]]
    dead_ends: list[DeadEnd]
    conflicting_rights: list[ConflictingRights]
    resilience: Resilience | None
    inactive: list[Inactive]
    passed_over: list[str]
    warnings: list[str]
    changes: Changes | None
    text: str = field(repr=False)
    json: str = field(repr=False)
    html: str = field(default="", repr=False)
    assumptions: list[str] = field(default_factory=list)
    always_stuck: bool = False
    actions: list[Action] = field(default_factory=list)
    stuck_requesters: list[str] = field(default_factory=list)
    requester: str | None = None
    first_step: FirstStep | None = None

    def __str__(self) -> str:
        return self.text.rstrip()
