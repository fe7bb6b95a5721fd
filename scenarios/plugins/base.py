"""What path-loss, traffic, storage and harvester models share: one way to be named, asked and blamed."""

import contextlib
import hashlib
import inspect
import tomllib
import typing
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, ClassVar

import tomli_w
from pydantic import ValidationError
from pydantic_core import core_schema

from netsim.scenarios.errors import InputError, KeyProblem
from netsim.scenarios.plugins import loader
from netsim.scenarios.plugins.validation import InvalidAnswer, brief
from netsim.scenarios.schema.section import Section, chosen_by, explain

DIGEST = "model_digest"
"""The key under which a resolved scenario notes which version of a user's file it ran."""


class Model(Section):
    method: ClassVar[str]
    """The one that a subclass must define."""

    model: str
    _digest: str | None = None

    @property
    def is_own(self) -> bool:
        """Whether it is a user's."""
        return ":" in self.model

    def as_table(self) -> dict[str, Any]:
        table = self.model_dump(by_alias=True, exclude_none=True)
        return table if self._digest is None else table | {DIGEST: self._digest}

    @contextlib.contextmanager
    def answering(self, key: str, answers: Any = None) -> Iterator[None]:
        """Turn whatever goes wrong into one InputError. `answers` may be the generator that is being read."""
        try:
            yield
        except (InputError, MemoryError):
            raise
        except InvalidAnswer as flaw:
            problem = f"gave an answer that cannot be used ({self._place(flaw, answers)}): {flaw}"
            raise self._blamed(key, problem) from flaw
        except (Exception, SystemExit) as error:
            if not self.is_own:
                raise
            problem = f"raised {loader.headline(error)} ({self._place(error, answers)}). Mend it there."
            raise self._blamed(key, problem) from error

    def _blamed(self, key: str, problem: str) -> InputError:
        return KeyProblem(key, f"{type(self).__name__}.{self.method} {problem}").in_file("")

    def _place(self, error: BaseException, answers: Any) -> str:
        """Where it was raised, or else yielded, or else where the method starts."""
        if place := loader.last_own_line(error):
            return place
        code = getattr(inspect.unwrap(getattr(self, self.method)), "__code__", None)
        if frame := getattr(answers, "gi_frame", None):
            return f"{Path(frame.f_code.co_filename).name}, line {frame.f_lineno}"
        return f"{Path(code.co_filename).name}, line {code.co_firstlineno}" if code else self.model

    def __reduce_ex__(self, protocol: typing.SupportsIndex) -> Any:
        """Another process has not run a user's file, and must find the class as this one did."""
        if not loader.plugin_file(self.model):
            return super().__reduce_ex__(protocol)
        return _unpickled, (self.model, self.method, self._digest), self.__getstate__()


def _unpickled(name: str, method: str, digest: str) -> Any:
    _checked_digest(name, digest)
    return object.__new__(loader.find_class(name, Path(), "model", method))


class OneOf:
    """Annotates a union of built-in sections, of which the key `model` picks one, or else a user's class."""

    def __init__(self, base: type[Model], built_in: Any) -> None:
        self._base = base
        self._pick_built_in: Callable[[Any], Any] = typing.cast(Any, chosen_by("model", built_in).func)

    def pick(self, table: Any) -> Any:
        if isinstance(table, dict) and isinstance(table.get("model"), str) and ":" in table["model"]:
            return _own(self._base, table)
        try:
            return self._pick_built_in(table)
        except KeyProblem as fault:
            raise KeyProblem(fault.key, f'{fault.problem} Your own is named like "my.py:Mine".') from None

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> Any:
        write = core_schema.plain_serializer_function_ser_schema(_as_table)
        return core_schema.no_info_plain_validator_function(self.pick, serialization=write)


def _as_table(section: Section) -> dict[str, Any]:
    if isinstance(section, Model):
        return section.as_table()
    return section.model_dump(by_alias=True, exclude_none=True)


def file_digest(path: Path) -> str | None:
    """None if it cannot be read. Line ends do not count, since version control may change them."""
    try:
        return hashlib.sha256(path.read_bytes().replace(b"\r\n", b"\n")).hexdigest()[:12]
    except OSError:
        return None


def _checked_digest(name: str, stored: Any) -> str | None:
    file = loader.plugin_file(name)
    digest = file_digest(Path(file)) if file else None
    if digest is not None and stored not in (None, digest):
        remedy = f"Restore the file, or remove {DIGEST} to run the new version."
        raise KeyProblem(DIGEST, f"{file} has changed since this scenario was stored. {remedy}")
    return digest


def _own(base: type[Model], given: dict[str, Any]) -> Model:
    table, name = dict(given), given["model"]
    digest = _checked_digest(name, table.pop(DIGEST, None))
    found = loader.find_class(name, Path(), "model", base.method)
    _check_class(found, base)
    for field_name, field in found.model_fields.items():
        # A default may be written as in a scenario, with its unit.
        if isinstance(field.default, str):
            table.setdefault(field.alias or field_name, field.default)
    try:
        model: Model = found.model_validate(table)
        _check_storable(model)
    except (ValidationError, KeyProblem):
        raise
    except (Exception, SystemExit) as error:
        problem = f"{found.__name__} could not be made: {loader.describe(error).rstrip('.')}"
        remedy = "Check its validators, and that its options are numbers, text, quantities or lists of them."
        raise KeyProblem("model", f"{problem}. {remedy}") from error
    model._digest = digest
    return model


def _check_class(found: Any, base: type[Model]) -> None:
    name = found.__name__
    if not issubclass(found, base) or found.model_fields["model"].annotation is not str:
        remedy = f"Write class {name}({base.__name__}), with the base from netsim.scenarios.extend."
        raise KeyProblem("model", f"{name} must inherit from {base.__name__}. {remedy}")
    if found.__init__ is not base.__init__:
        remedy = 'Declare each option in the class, like `gap_s: Seconds = key("gap", "1 min")`.'
        raise KeyProblem("model", f"{name} must not define __init__. {remedy}")
    ours = {
        word for parent in found.__mro__ if parent.__module__.startswith("netsim.") for word in vars(parent)
    }
    taken = {word for word in ours if not word.startswith(("_", "model_"))} - {base.method, "measures"}
    if clashes := sorted(taken & {*vars(found), *found.model_fields} - base.model_fields.keys()):
        raise KeyProblem("model", f"{name} defines {clashes[0]}, which {base.__name__} needs. Rename it.")


def _check_storable(model: Model) -> None:
    """The resolved scenario must give this very model again."""
    table = model.model_dump(by_alias=True, exclude_none=True, warnings=False)
    remedy = "Give it a default that a scenario could give it too."
    for option, value in table.items():
        try:
            table[option] = tomllib.loads(tomli_w.dumps({"value": value}))["value"]
        except TypeError:
            raise KeyProblem(option, f"{brief(value)} cannot be stored in a scenario. {remedy}") from None
    try:
        again = type(model).model_validate(table)
    except ValidationError as error:
        fault = explain(error)
        raise KeyProblem(fault.key, f"its default is not valid: {fault.problem} {remedy}") from None
    for name, field in type(model).model_fields.items():
        if getattr(again, name) != getattr(model, name):
            problem = "it would change when the stored scenario is read again"
            raise KeyProblem(
                field.alias or name, f"{problem}. Convert it in {model.method}, not in a validator."
            )
