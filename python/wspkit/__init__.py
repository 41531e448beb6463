"""A solver for the Workflow Satisfiability Problem.

>>> import wspkit
>>> instance = wspkit.Instance.from_dict({
...     "steps": ["order", "approve"],
...     "users": ["ana", "bo"],
...     "authorizations": {"ana": ["order"], "bo": ["order", "approve"]},
...     "constraints": [{"type": "separation", "steps": ["order", "approve"]}],
... })
>>> wspkit.solve(instance, timeout=10).plan
{'order': 'ana', 'approve': 'bo'}

`solve` documents the options that all questions take. They release the GIL, and stop on Ctrl-C.
"""

from . import _native
from ._native import (
    Cancel,
    Cnf,
    Instance,
    Monitor,
    Plans,
    Wcnf,
    encode,
    encode_wcnf,
    explain,
    generate,
    min_users,
    optimize,
    pareto_front,
    plans,
    repair,
    resilience,
    solve,
    verify,
    verify_certificate,
)
from .errors import Cancelled, Error, FileError, InputError, NoAnswer, Timeout, WrongAnswer
from .results import (
    Answer,
    Candidates,
    Checked,
    Conflicting,
    Decision,
    Explanation,
    FewestUsers,
    Flaw,
    Front,
    Optimum,
    Resilience,
    Shortage,
    Statistics,
    Trade,
    Turn,
    Violation,
)

__version__ = _native.VERSION
__all__ = [
    "Answer",
    "Cancel",
    "Cancelled",
    "Candidates",
    "Checked",
    "Cnf",
    "Conflicting",
    "Decision",
    "Error",
    "Explanation",
    "FewestUsers",
    "FileError",
    "Flaw",
    "Front",
    "InputError",
    "Instance",
    "Monitor",
    "NoAnswer",
    "Optimum",
    "Plans",
    "Resilience",
    "Shortage",
    "Statistics",
    "Timeout",
    "Trade",
    "Turn",
    "Violation",
    "Wcnf",
    "WrongAnswer",
    "encode",
    "encode_wcnf",
    "explain",
    "generate",
    "min_users",
    "optimize",
    "pareto_front",
    "plans",
    "repair",
    "resilience",
    "solve",
    "verify",
    "verify_certificate",
]
