"""Checks that an input means what it was read as, as two tables of rules.

`table` has the rules on the first rows of a table (`sample`), and `graph` those on the finished
graph (`reading`). A rule is a level, a sign and a text.
"""

from collections.abc import Callable, Iterable
from typing import Any, Literal

from kromfac_spark.core.errors import InputError
from kromfac_spark.read.messages import Finding

Rule = tuple[Literal["note", "warning", "refusal"], Callable[[Any], Any], str]
"""Where its rule applies, a sign is true. It gives the values for the text: one, a tuple, or a list
of tuples for several findings. `{it}` is the subject. A refusal names the flags that settle it."""


def apply_rules(rules: Iterable[Rule], subject: Any) -> list[Finding]:
    """The notes and warnings, in order. The first refusal raises InputError."""
    findings = []
    for level, sign, text in rules:
        found = sign(subject) or []
        for values in found if isinstance(found, list) else [found]:
            said = text.format(*values if isinstance(values, tuple) else [values], it=subject)
            if level == "refusal":
                raise InputError(said)
            findings.append(Finding(level, said))
    return findings
