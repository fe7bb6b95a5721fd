"""The base class of path-loss, traffic, storage and harvester models, and how a scenario selects one.

The key `model` names a built-in model, or a user's class as "file.py:Class" or "package.module:Class".
"""

import contextlib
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
from netsim.scenarios.fields.section import Section, chosen_by, validated
from netsim.scenarios.plugins import loader
from netsim.scenarios.plugins.sources import source_if_any
from netsim.scenarios.plugins.stored_copies import MODEL, changed_since, digest_key
from netsim.scenarios.plugins.validation import InvalidAnswer, brief

DIGEST = digest_key(MODEL)

_OPTIONAL = "measures", "local_loss_db"
"""What a user's class may define anew, beside its method."""


class Model(Section):
    """A scenario table with one method that the simulator calls. Its fields are the model's options."""

    method: ClassVar[str]
    """The name of the method that a subclass must define."""

    model: str
    """The name of a built-in model, or [your own class](docs/guides/extending/models.md) as `"file.py:Class"` or
    `"package.module:Class"`.
    """
    _digest: str | None = None

    @property
    def is_own(self) -> bool:
        """Whether the model is a user's class, and not a built-in one."""
        return ":" in self.model

    def as_table(self) -> dict[str, Any]:
        """The model's keys for a resolved scenario, with the digest of a user's file."""
        table = self.model_dump(by_alias=True, exclude_none=True)
        return table if self._digest is None else table | {DIGEST: self._digest}

    @contextlib.contextmanager
    def answering(self, key: str, answers: Any = None, method: str | None = None) -> Iterator[None]:
        """Report an invalid answer, or any exception from a user's model, as an InputError under `key`.

        `answers` may be the generator that is being read, whose current line the message then names. `method` is the
        one that is called, if it is not the model's usual one.
        """
        method = method or self.method
        try:
            yield
        except (InputError, MemoryError):
            raise
        except InvalidAnswer as flaw:
            problem = (
                f"gave an answer that cannot be used ({self._source_line(flaw, answers, method)}): {flaw}"
            )
            raise self._error_at(key, method, problem) from flaw
        except (Exception, SystemExit) as error:
            if not self.is_own:
                raise
            problem = f"raised {loader.headline(error)} ({self._source_line(error, answers, method)}). Mend it there."
            raise self._error_at(key, method, problem) from error

    def _error_at(self, key: str, method: str, problem: str) -> InputError:
        return KeyProblem(key, f"{type(self).__name__}.{method} {problem}").in_file("")

    def _source_line(self, error: BaseException, answers: Any, method: str) -> str:
        """The file and line at which the error was raised, or else the answer yielded, or else the method starts."""
        if place := loader.last_own_line(error):
            return place
        code = getattr(inspect.unwrap(getattr(self, method)), "__code__", None)
        if frame := getattr(answers, "gi_frame", None):
            return f"{Path(frame.f_code.co_filename).name}, line {frame.f_lineno}"
        return f"{Path(code.co_filename).name}, line {code.co_firstlineno}" if code else self.model

    def __reduce_ex__(self, protocol: typing.SupportsIndex) -> Any:
        """Pickle a user's model by its name, since another process has yet to run the file that defines it."""
        if not loader.plugin_file(self.model):
            return super().__reduce_ex__(protocol)
        return _unpickled, (self.model, self.method, self._digest), self.__getstate__()


def _unpickled(name: str, method: str, digest: str) -> Any:
    _checked_digest(name, digest)
    return object.__new__(loader.find_class(name, Path(), "model", method))


class OneOf:
    """Annotates a field that holds a model: the built-in one that its key `model` names, or else a user's class."""

    def __init__(self, base: type[Model], built_in: Any) -> None:
        self._base = base
        self._pick_built_in: Callable[[Any], Any] = typing.cast(Any, chosen_by("model", built_in).func)

    def pick(self, table: Any) -> Any:
        """Validate a table as the model that it names."""
        if isinstance(table, dict) and isinstance(table.get("model"), str) and ":" in table["model"]:
            return _make_user_model(self._base, table)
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


def _checked_digest(name: str, stored: Any) -> str | None:
    file = loader.plugin_file(name)
    if file is None or (source := source_if_any(Path(file))) is None:
        return None
    if stored is not None and not source.matches(stored):
        raise changed_since(file, MODEL)
    return source.digest


def _make_user_model(base: type[Model], given: dict[str, Any]) -> Model:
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
    """Refuse a user's class that lacks the right base, defines `__init__`, or hides one of the base's attributes."""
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
    taken = {word for word in ours if not word.startswith(("_", "model_"))} - {base.method, *_OPTIONAL}
    if clashes := sorted(taken & {*vars(found), *found.model_fields} - base.model_fields.keys()):
        raise KeyProblem("model", f"{name} defines {clashes[0]}, which {base.__name__} needs. Rename it.")


def _check_storable(model: Model) -> None:
    """Refuse a model that would not come back equal when the resolved scenario is read again."""
    table = model.model_dump(by_alias=True, exclude_none=True, warnings=False)
    remedy = "Give it a default that a scenario could give it too."
    for option, value in table.items():
        try:
            table[option] = tomllib.loads(tomli_w.dumps({"value": value}))["value"]
        except TypeError:
            raise KeyProblem(option, f"{brief(value)} cannot be stored in a scenario. {remedy}") from None
    try:
        again = validated(type(model), table)
    except KeyProblem as fault:
        raise KeyProblem(fault.key, f"its default is not valid: {fault.problem} {remedy}") from None
    for name, field in type(model).model_fields.items():
        if getattr(again, name) != getattr(model, name):
            problem = "it would change when the stored scenario is read again"
            raise KeyProblem(
                field.alias or name, f"{problem}. Convert it in {model.method}, not in a validator."
            )
