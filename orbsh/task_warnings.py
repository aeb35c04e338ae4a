"""Grouping the warnings of many tasks, such as arcs or files, so that one which several share is given once."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from orbsh.errors import some


@dataclass
class TaskWarnings:
    """`given_by` has each warning with the names of the tasks that gave it, both in the order of the tasks."""

    tasks: int = 0
    given_by: dict[str, list[str]] = field(default_factory=dict)

    def add(self, name: str, texts: Iterable[str]) -> None:
        """Count one task, whether or not it gave a warning."""
        self.tasks += 1
        for text in texts:
            self.given_by.setdefault(text, []).append(name)

    def named(self, text: str, most: int) -> str:
        """The warning after the names of at most so many of its tasks."""
        return f"{some(self.given_by[text], most)}: {text}"

    def message(self, text: str, most: int, prefix: str = "") -> str:
        """The warning as `named` gives it, or alone if every task gave it."""
        return text if len(self.given_by[text]) == self.tasks else prefix + self.named(text, most)
