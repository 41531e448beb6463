from collections.abc import Mapping, Sequence
from datetime import date
from os import PathLike
from typing import Any, Literal, TypeAlias, TypedDict, final

from typing_extensions import Self, Unpack

from .findings import Findings
from .results import (
    Answer,
    Candidates,
    Checked,
    Decision,
    Explanation,
    FewestUsers,
    Front,
    Optimum,
    PricedPlan,
    Reading,
    Resilience,
    Violation,
)

__all__ = [
    "VERSION",
    "Cancel",
    "Cnf",
    "Instance",
    "Monitor",
    "Plans",
    "Wcnf",
    "are_all_parts",
    "check",
    "encode",
    "encode_wcnf",
    "explain",
    "generate",
    "inspect",
    "min_users",
    "optimize",
    "pareto_front",
    "plans",
    "repair",
    "resilience",
    "run_command_line",
    "solve",
    "split",
    "verify",
    "verify_certificate",
    "verify_priced",
]

VERSION: str

_Path: TypeAlias = str | PathLike[str]
_Paths: TypeAlias = _Path | Sequence[_Path]
_Encoding: TypeAlias = Literal["sparse", "direct", "pattern"]

class _Options(TypedDict, total=False):
    solver: str | None
    timeout: float | None
    threads: int | None
    external: Mapping[str, str] | None
    cancel: Cancel | None

class _Sheets(TypedDict, total=False):
    rights: _Paths | None
    staff: _Paths | None
    conflicts: _Paths | None
    process: _Paths | None
    sheets: Mapping[str, str | Sequence[str]] | None
    columns: Mapping[str, str | Sequence[str]] | None
    statuses: Mapping[str, bool] | None
    marks: Mapping[str, bool] | None
    as_of: date | str | None
    date_order: Literal["dmy", "mdy"] | None
    skip_mismatches: bool | None
    unlisted_inactive: bool | None
    requester: str | None
    colours: int | Literal["enough"] | None

@final
class Cancel:
    def __new__(cls) -> Self: ...
    def cancel(self) -> None: ...
    @property
    def cancelled(self) -> bool: ...

@final
class Instance:
    @staticmethod
    def read(path: _Path, **sheets: Unpack[_Sheets]) -> Instance: ...
    @staticmethod
    def parse(text: str, **sheets: Unpack[_Sheets]) -> Instance: ...
    @staticmethod
    def from_dict(data: Mapping[str, Any], **sheets: Unpack[_Sheets]) -> Instance: ...
    def to_dict(self) -> dict[str, Any]: ...
    def to_text(self, format: Literal["json", "list", "matrix"] = "json") -> str: ...
    @property
    def steps(self) -> list[str]: ...
    @property
    def users(self) -> list[str]: ...
    @property
    def warnings(self) -> list[str]: ...
    @property
    def has_a_flow(self) -> bool: ...
    def label(self, step: str) -> str: ...
    @property
    def requester(self) -> str | None: ...
    def requested_by(self, user: str) -> Instance: ...
    def on_route(self, steps: Sequence[str]) -> Instance: ...
    def one_plan_for_all_routes(self) -> Instance: ...
    def is_authorized(self, user: str, step: str) -> bool: ...
    def authorized_users(self, step: str) -> list[str]: ...
    def authorized_steps(self, user: str) -> list[str]: ...
    def in_progress(
        self, assigned: Mapping[str, str] | None = None, absent: Sequence[str] | None = None
    ) -> Instance: ...

@final
class Monitor:
    def __new__(cls, instance: Instance, **options: Unpack[_Options]) -> Self: ...
    def may(self, step: str, user: str) -> Decision: ...
    def take(self, step: str, user: str) -> Decision: ...
    def record(self, step: str, user: str) -> None: ...
    def set_absent(self, user: str, absent: bool = True) -> None: ...
    def can_finish(self) -> bool: ...
    def candidates(self) -> list[Candidates]: ...

@final
class Plans:
    def __iter__(self) -> Self: ...
    def __next__(self) -> dict[str, str]: ...

@final
class Cnf:
    @property
    def variables(self) -> int: ...
    @property
    def clauses(self) -> list[list[int]]: ...
    def to_text(self) -> str: ...
    def decode(self, model: Sequence[int] | None) -> Answer: ...

@final
class Wcnf:
    @property
    def variables(self) -> int: ...
    @property
    def hard(self) -> list[list[int]]: ...
    @property
    def soft(self) -> list[list[int]]: ...
    @property
    def weights(self) -> list[int]: ...
    def to_text(self, *, old: bool = False) -> str: ...
    def decode(self, model: Sequence[int] | None, *, optimal: bool = False) -> Optimum: ...

def generate(family: str, *files: _Path, seed: int = 0, **parameters: object) -> Instance: ...
def inspect(path: _Path, **sheets: Unpack[_Sheets]) -> Reading: ...
def solve(
    instance: Instance,
    *,
    certificate: _Path | None = None,
    proof: _Path | None = None,
    **options: Unpack[_Options],
) -> Answer: ...
def verify(instance: Instance, plan: Mapping[str, str]) -> list[Violation]: ...
def verify_priced(instance: Instance, plan: Mapping[str, str]) -> PricedPlan: ...
def verify_certificate(instance: Instance, path: _Path, **options: Unpack[_Options]) -> Checked: ...
def optimize(instance: Instance, **options: Unpack[_Options]) -> Optimum: ...
def pareto_front(instance: Instance, **options: Unpack[_Options]) -> Front: ...
def repair(
    instance: Instance, *, waive: bool = False, alternatives: int = 0, **options: Unpack[_Options]
) -> Optimum: ...
def explain(instance: Instance, **options: Unpack[_Options]) -> Explanation | None: ...
def min_users(
    instance: Instance, *, any_users: bool = False, **options: Unpack[_Options]
) -> FewestUsers | None: ...
def resilience(
    instance: Instance,
    *,
    mode: Literal["static", "decremental", "dynamic"] = "static",
    **options: Unpack[_Options],
) -> Resilience | None: ...
def plans(instance: Instance, **options: Unpack[_Options]) -> Plans: ...
def encode(
    instance: Instance,
    *,
    encoding: _Encoding = "sparse",
    kernel: bool = True,
    rules: str | None = None,
    break_symmetry: bool = False,
) -> Cnf: ...
def encode_wcnf(instance: Instance, *, encoding: _Encoding = "sparse") -> Wcnf: ...
def check(
    instance: Instance, *, baseline: _Path | None = None, **options: Unpack[_Options]
) -> Findings: ...
def split(instance: Instance, parts: int, **options: Unpack[_Options]) -> list[Instance]: ...
def are_all_parts(instance: Instance, parts: Sequence[Instance]) -> bool: ...
def run_command_line(launcher: Sequence[str], arguments: Sequence[str]) -> int: ...
