"""The rules by which a script treats outputs that exist and inputs that have changed: --force, --strict, --resume."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path


@dataclass(frozen=True, kw_only=True)
class Policy:
    """How a script treats files. The scripts that it runs inherit this."""

    force: bool = False  # outputs that exist are written again
    strict: bool = False  # an input that has changed is an error
    resuming: bool = False  # no output that exists is touched, and nothing is said of it
    repeated: bool = False  # the script has run before, though it is no log: its outputs count as logged
    changed: frozenset[Path] = frozenset()  # inputs that are known to differ from then
    downloads: Mapping[str, str] = field(default_factory=dict)  # the checksums logged for the `run --each` around it
    again_since: float | None = None  # when a run began that was cut off: what it wrote since then is written again
    depth: int = 0  # of scripts within scripts

    def tightened(self, *, force: bool, strict: bool) -> "Policy":
        return replace(self, force=self.force or force, strict=self.strict or strict)
