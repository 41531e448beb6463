"""An instance, read from its JSON with nothing of wspkit's."""

import json
import subprocess
from collections.abc import Hashable
from pathlib import Path
from typing import Any

Json = dict[str, Any]


class UnsupportedError(Exception):
    """The baselines do not take this instance."""


class Policy:
    def __init__(self, path: Path) -> None:
        try:
            self.json: Json = json.loads(path.read_bytes())
        except ValueError:
            converted = subprocess.check_output(["wsp", "convert", "--to", "json", "--", path])
            self.json = json.loads(converted)
        self.steps: list[str] = self.json["steps"]
        self.users: list[str] = self.json["users"]
        self.constraints: list[Json] = self.json.get("constraints", [])
        self.costs: Json = self.json.get("costs", {})
        self.inactive = set(self.json.get("inactive", []))
        is_open = "authorizations" not in self.json and "roles" not in self.json
        self.rights = {user: set(self.steps if is_open else []) for user in self.users}
        for user, steps in self.json.get("authorizations", {}).items():
            self.rights[user].update(steps)
        for role in self.json.get("roles", {}).values():
            for user in role.get("users", []):
                self.rights[user].update(role.get("steps", []))
        for user in self.inactive:
            self.rights[user].clear()

    def price(self, step: str, user: str) -> int | None:
        """None if the user cannot have the step at any price."""
        if user in self.inactive:
            return None
        table, default = "grants", self.costs.get("any_grant")
        if step in self.rights[user]:
            table, default = "assignments", 0
        price: int | None = self.costs.get(table, {}).get(user, {}).get(step, default)
        return price

    def units(self, level: str) -> dict[str, Hashable]:
        """Each user's unit."""
        if level in self.json.get("levels", {}):
            units = enumerate(self.json["levels"][level])
            listed = {user: number for number, members in units for user in members}
            return {user: listed.get(user, user) for user in self.users}
        if level == "rights":
            return {user: frozenset(steps) for user, steps in self.rights.items()}
        raise UnsupportedError(f"the level {level!r} is not listed in the file")

    def related(self, relation: str) -> list[tuple[str, str]]:
        if relation in self.json.get("relations", {}):
            return [(left, right) for left, right in self.json["relations"][relation]]
        if relation == "not_after":
            return [
                (user, later) for at, user in enumerate(self.users) for later in self.users[at:]
            ]
        managers = self.json["management"]["reports_to"]
        pairs = []
        for user in self.users:
            manager = managers.get(user)
            while manager is not None:
                pairs.append((manager, user))
                manager = managers.get(manager)
        return pairs
