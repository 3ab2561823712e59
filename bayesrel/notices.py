"""Reasons for doubt, each a sentence with a code that a program can act on."""

from collections.abc import Callable, Iterable
from functools import wraps
from typing import Any, Literal, ParamSpec, Self

Severity = Literal["major", "minor"]
Code = Literal[
    "reading",  # the table may have been misread
    "computation",  # the sampler, the integration or a simulation is doubtful
    "misfit",
    "model",  # an assumption of the model is doubtful
    "thin_data",
    "prior",  # the prior drives the answer, or conflicts with the data
    "comparison",  # the weights or scores of the models are doubtful
    "extrapolation",
    "decision",  # the costs, bounds or policy are doubtful
    "update",  # the new data or settings are unlike the saved ones
    "other",
]
Arguments = ParamSpec("Arguments")


class Notice(str):
    """A warning. It is its own sentence, so a list of notices is also a list of strings.

    Attributes
    ----------
    code : str
    severity : {"major", "minor"}
        A minor one bears on the estimates but could not change a decision, which has checks of its own.
    text : str
    """

    code: Code
    severity: Severity

    def __new__(cls, code: Code, severity: Severity, text: str) -> Self:
        notice = super().__new__(cls, text)
        notice.code, notice.severity = code, severity
        return notice

    def __getnewargs__(self) -> tuple[Any, ...]:
        return self.code, self.severity, self.text

    @property
    def text(self) -> str:
        return str(self)

    def to_dict(self) -> dict[str, str]:
        return {"code": self.code, "severity": self.severity, "text": self.text}


def coded(code: Code, sentences: Iterable[str]) -> list[Notice]:
    """Return sentences as major notices with this code. Any that is a notice already stays as it is."""
    return [each if isinstance(each, Notice) else Notice(code, "major", each) for each in sentences]


def notices_of(code: Code) -> Callable[[Callable[Arguments, list[str]]], Callable[Arguments, list[str]]]:
    """Decorate a function that returns warnings, so that they carry this code."""

    def decorate(function: Callable[Arguments, list[str]]) -> Callable[Arguments, list[str]]:
        @wraps(function)
        def wrapper(*arguments: Arguments.args, **named: Arguments.kwargs) -> list[str]:
            return list(coded(code, function(*arguments, **named)))

        return wrapper

    return decorate


def prefixed(name: object, notices: Iterable[Notice]) -> list[Notice]:
    """Return the notices of one model, group or part, each after its name."""
    return [Notice(each.code, each.severity, f"{name}: {each}") for each in notices]


def major_first(notices: Iterable[Notice]) -> list[Notice]:
    """Return each notice once, with the minor ones last."""
    return sorted(dict.fromkeys(notices), key=lambda notice: notice.severity == "minor")
