"""What the questions give back. A plan is a dict from step to user."""

from dataclasses import dataclass, field
from typing import Literal

Verdict = Literal["sat", "unsat", "unknown"]
FlowKind = Literal["one-plan", "adaptive", "blocked-route", "lost-in-play"]


@dataclass(frozen=True)
class SearchStatistics:
    """What one search did. `effort` is in about microseconds, and the same in every run."""

    name: str
    effort: int
    conflicts: int
    restarts: int
    clause_length: float


@dataclass(frozen=True)
class Statistics:
    """What a solve took: the `engines` that ran, the sizes after the kernel and of the formula,
    the pattern engine's `conflicts`, and the seconds of each phase."""

    engines: list[str]
    kernel_steps: int
    kernel_users: int
    kernel_constraints: int
    components: int
    cnf_variables: int
    cnf_clauses: int
    conflicts: int
    kernel_s: float
    encode_s: float
    search_s: float
    verify_s: float
    searches: list[SearchStatistics] = field(default_factory=list)


@dataclass(frozen=True)
class Choice:
    """The ways that a run has `taken` `at` a gateway, by their labels."""

    at: str
    taken: list[str]


@dataclass(frozen=True)
class Performed:
    """A step of a run. Its `user` is None if the run is stuck there."""

    step: str
    user: str | None


@dataclass(frozen=True)
class Runs:
    """What becomes of a flow's runs: a blocked `route` or a stuck `run`, if there is one, and the
    `choices` that lead there. It prints in the model's own labels."""

    kind: FlowKind
    route: list[str] | None
    run: list[Performed] | None
    choices: list[Choice]
    text: str = field(repr=False)

    def __str__(self) -> str:
        return self.text.rstrip()


@dataclass(frozen=True)
class Answer:
    """A verdict, and for "sat" a plan that has passed the checker.

    With a flow, the verdict is whether every run can be finished, and an adaptive one has no plan.
    With a requester's step, it holds for every requester. `stuck_requesters` are those for whom it
    does not, and the plan or the runs are those of `requester`.
    """

    verdict: Verdict
    plan: dict[str, str] | None
    statistics: Statistics = field(repr=False, compare=False)
    runs: Runs | None = field(default=None, repr=False)
    requester: str | None = field(default=None, repr=False)
    stuck_requesters: list[str] | None = field(default=None, repr=False)

    @property
    def kind(self) -> FlowKind | None:
        """For a flow: the kind of answer."""
        return self.runs.kind if self.runs else None

    @property
    def route(self) -> list[str] | None:
        """The steps of a blocked route."""
        return self.runs.route if self.runs else None

    @property
    def run(self) -> list[Performed] | None:
        """A run that gets stuck, if the flow is lost in play."""
        return self.runs.run if self.runs else None


@dataclass(frozen=True)
class Violation:
    """One fault of a plan. `constraint` is a position from 0, or None if it is about no constraint."""

    constraint: int | None
    message: str


@dataclass(frozen=True)
class Flaw:
    """The first step of a certificate that does not follow, and why."""

    line: int
    step: str
    cause: str


@dataclass(frozen=True)
class Checked:
    """The check of a certificate. It is true if the certificate is `valid`."""

    valid: bool
    lines: int
    flaw: Flaw | None

    def __bool__(self) -> bool:
        return self.valid


@dataclass(frozen=True)
class Conflicting:
    """A constraint: its position from 0, its line in the file, its name, and its demand in words."""

    position: int
    line: int | None
    name: str | None
    demand: str


@dataclass(frozen=True)
class Optimum:
    """The best plan that was found. It prints as what to change, and then the plan.

    Its `cost` is `staffing` plus `penalty`, and no plan costs less than `lower_bound`. `granted`
    has the rights that it buys, as (user, step). `violated` has the positions of the constraints
    that it breaks, and `details` has them in words. `repair` lists on request the
    `alternatives`: other rights that would do.
    """

    verdict: Verdict
    cost: int | None
    lower_bound: int | None
    optimal: bool
    plan: dict[str, str] | None
    granted: list[tuple[str, str]]
    violated: list[int]
    details: list[Conflicting]
    staffing: int | None
    penalty: int | None
    statistics: Statistics = field(repr=False, compare=False)
    text: str = field(repr=False)
    alternatives: list[list[tuple[str, str]]] = field(default_factory=list)

    def __str__(self) -> str:
        return self.text.rstrip()


@dataclass(frozen=True)
class PricedPlan:
    """A plan's `cost`, or else the `violations` that no price makes up for.

    The other fields are those of an `Optimum`.
    """

    violations: list[Violation]
    cost: int | None
    staffing: int | None
    penalty: int | None
    granted: list[tuple[str, str]]
    violated: list[int]


@dataclass(frozen=True)
class Trade:
    """A plan that no other beats in both `staffing` and `penalty`. See `Optimum` for the fields."""

    staffing: int
    penalty: int
    plan: dict[str, str]
    granted: list[tuple[str, str]]
    violated: list[int]
    details: list[Conflicting]


@dataclass(frozen=True)
class Front:
    """The best trades, by rising staffing cost. Unless it is `complete`, there may be better ones."""

    verdict: Verdict
    front: list[Trade]
    complete: bool


@dataclass(frozen=True)
class Shortage:
    """Steps that need more users than they have."""

    steps: list[str]
    users: list[str]
    message: str


@dataclass(frozen=True)
class Explanation:
    """Constraints that leave no plan. If it is `minimal`, each is needed. It prints as a report."""

    constraints: list[Conflicting]
    shortage: Shortage | None
    minimal: bool
    text: str = field(repr=False)
    runs: Runs | None = field(default=None, repr=False)
    verdict: Verdict = "unsat"
    requester: str | None = field(default=None, repr=False)

    def __str__(self) -> str:
        return self.text.rstrip()


@dataclass(frozen=True)
class FewestUsers:
    """A plan with this many `users`. None has fewer than `lower_bound`."""

    users: int
    plan: dict[str, str]
    lower_bound: int
    optimal: bool


@dataclass(frozen=True)
class Turn:
    """Who is `away`, and the `step` that `user` then takes. With no user, the step is stuck."""

    away: list[str]
    step: str
    user: str | None


@dataclass(frozen=True)
class Resilience:
    """The absences that are survived: from `resilience` to `upper_bound`, which meet if `optimal`.

    One more wins if those in `blocking` are away. For absences in mid-run, `run` shows how.
    """

    resilience: int
    upper_bound: int
    optimal: bool
    blocking: list[str]
    run: list[Turn]


@dataclass(frozen=True)
class Candidates:
    """A ready step, the `users` who may take it, and those who were still `open` at the time limit."""

    step: str
    users: list[str]
    open: list[str]


@dataclass(frozen=True)
class Decision:
    """Whether a user may take a step now, and why. It is true if that is `allowed`."""

    allowed: bool
    reason: str

    def __bool__(self) -> bool:
        return self.allowed


@dataclass(frozen=True)
class ColumnReading:
    """What a column of a sheet is taken for, and the evidence."""

    heading: str
    purpose: str
    why: str


@dataclass(frozen=True)
class Remark:
    """Something about a line of a file, or a row of a workbook."""

    line: int
    text: str


@dataclass(frozen=True)
class Inactive:
    """A user who gets no step, and what says so."""

    user: str
    why: str


@dataclass(frozen=True)
class SheetReading:
    """How one file was read. Each of its `doubts` names the option that settles it."""

    kind: Literal["rights", "staff", "conflicts"]
    file: str
    form: str
    header_line: int | None
    rows: int
    columns: list[ColumnReading]
    marks: list[tuple[str, bool]]
    passed_over: list[Remark]
    mismatches: list[Remark]
    doubts: list[Remark]


@dataclass(frozen=True)
class TaskReading:
    """Where the rights to one task of a process model come from."""

    step: str
    label: str
    source: Literal[
        "assignee", "initiator", "candidates", "lane", "pool", "policy", "everybody", "nobody"
    ]
    users: list[str]
    roles: list[str]
    excluded_users: list[str]


@dataclass(frozen=True)
class Reading:
    """How an instance and its sheets were read. Unless it is `settled`, reading them fails."""

    steps: int
    users: int
    constraints: int
    as_of: str
    sheets: list[SheetReading]
    inactive: list[Inactive]
    warnings: list[str]
    settled: bool
    text: str = field(repr=False, compare=False)
    assumptions: list[str] = field(default_factory=list)
    tasks: list[TaskReading] = field(default_factory=list)

    def __str__(self) -> str:
        return self.text
