"""A digest of a user's policy or forecaster, and of all the code and values that it can reach.

A pickle will not do: it names imported code without its content, and differs between processes.
"""

import copyreg
import dis
import functools
import hashlib
import importlib
import importlib.util
import site
import sys
import types
from collections.abc import Iterator, Mapping
from pathlib import Path

PLAIN = (type(None), bool, int, float, complex, str, type(...))
READS_ANY_GLOBAL = {"globals", "eval", "exec"}


class Fingerprinter:
    """Digests values. It reads all of a user's code, but knows a library's by name and version."""

    def __init__(self) -> None:
        self._seen: dict[int, tuple[object, str]] = {}  # the object is held, so its id stays unique

    def digest(self, value: object) -> str:
        """Text that is the same in every process, unless something in `value`'s reach changed."""
        if type(value) in PLAIN:
            return ascii(value)
        if isinstance(value, bytes | bytearray):
            return hashlib.sha256(value).hexdigest()
        if id(value) not in self._seen:
            self._seen[id(value)] = value, "cycle"
            parts = [type(value).__name__, *map(self.digest, self._parts(value))]
            self._seen[id(value)] = value, hashlib.sha256(ascii(parts).encode()).hexdigest()
        return self._seen[id(value)][1]

    def _parts(self, value: object) -> list[object]:
        """What a value is made of."""
        if isinstance(value, list | tuple) and type(value) in (list, tuple):
            return list(value)
        if isinstance(value, Mapping) and type(value) in (dict, types.MappingProxyType):
            return list(value.items())
        if isinstance(value, set | frozenset):
            return [*sorted(map(self.digest, value))]
        match value:
            case types.ModuleType():
                if not self._is_own(value.__name__):
                    return _library(value.__name__)
                return [_public(vars(value))]
            case type():
                return self._class_parts(value)
            case types.FunctionType():
                return self._function_parts(value)
            case types.CodeType():
                names = value.co_names, value.co_varnames, value.co_freevars
                return [value.co_code, value.co_consts, value.co_exceptiontable, names]
            case types.MethodType() | types.BuiltinMethodType() if _is_module_level(value):
                return [value.__qualname__]  # such as `random.random`, bound to hidden state
            case types.MethodType():
                return [value.__func__, value.__self__]
            case staticmethod() | classmethod():
                return [value.__func__]
            case property():
                return [value.fget, value.fset]
            case functools.cached_property():
                return [value.func]
        return _object_parts(value)

    def _class_parts(self, cls: type) -> list[object]:
        module = cls.__module__ if isinstance(cls.__module__, str) else "builtins"  # for Cython
        if not self._is_own(module):
            return [cls.__qualname__, *_library(module)]
        return [cls.__qualname__, cls.__bases__, type(cls), _public(dict(vars(cls)))]

    def _function_parts(self, function: types.FunctionType) -> list[object]:
        code, namespace = function.__code__, function.__globals__
        module, closure = str(namespace.get("__name__")), _closure(function)
        if not self._is_own(module):
            made_by_a_call = "<locals>" in code.co_qualname  # as a decorator's wrapper is
            return [code.co_qualname, *_library(module), closure if made_by_a_call else None]
        steps = list(_instructions(code))
        names = {step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")}
        read = {name: namespace[name] for name in sorted(names) if name in namespace}
        if names & READS_ANY_GLOBAL:
            read = _public(namespace)
        imported = self._imported(steps, namespace.get("__package__"))
        defaults = function.__defaults__, function.__kwdefaults__
        return [code, defaults, closure, vars(function), read, imported]

    def _imported(self, steps: list[dis.Instruction], package: str | None) -> list[object]:
        """The user's modules that a function imports only once it runs."""
        found: list[object] = []
        for at, step in enumerate(steps):
            if step.opname != "IMPORT_NAME":
                continue
            level, members = steps[at - 2].argval, steps[at - 1].argval
            try:
                name = importlib.util.resolve_name("." * level + step.argval, package)
                if self._is_own(name):
                    found.append(importlib.__import__(name, fromlist=members or ()))
            except Exception:  # the run will meet the same error, and report it
                found.append(step.argval)
        return found

    def _is_own(self, name: str) -> bool:
        """Whether a module is the user's, and not Python's, an installed library's or ours."""
        top = name.partition(".")[0]
        if top == "foredose":
            return False
        if top in sys.modules:
            spec = getattr(sys.modules[top], "__spec__", None)
        else:
            spec = importlib.util.find_spec(top) if top.isidentifier() else None
        if spec and top != "__main__":
            place = spec.origin or next(iter(spec.submodule_search_locations or ()), "")
            if place in ("built-in", "frozen") or _is_installed(place):
                return False
        return True


@functools.cache
def _is_installed(file: str) -> bool:
    standard = Path(functools.__file__).parent
    homes = [str(standard), str(standard.with_name("DLLs")), site.getusersitepackages()]
    path = Path(file).resolve()
    return any(path.is_relative_to(Path(h).resolve()) for h in [*homes, *site.getsitepackages()])


@functools.cache
def _library(name: str) -> list[object]:
    """A library's module: its name, its version, and its source if it has any."""
    package = sys.modules.get(name.partition(".")[0])
    file = Path(getattr(sys.modules.get(name), "__file__", None) or "")
    source = file.read_bytes() if file.suffix == ".py" and file.is_file() else None
    return [name, str(vars(package).get("__version__")) if package else None, source]


def _public(namespace: dict[str, object]) -> dict[str, object]:
    """A namespace without Python's bookkeeping. Methods such as `__init__` stay."""
    methods = types.FunctionType, staticmethod, classmethod
    return {
        name: value
        for name, value in sorted(namespace.items())
        if not (name.startswith("__") and name.endswith("__")) or isinstance(value, methods)
    }


def _is_module_level(method: types.MethodType | types.BuiltinMethodType) -> bool:
    home = sys.modules.get(type(method.__self__).__module__)
    in_library = _is_installed(getattr(home, "__file__", None) or "")
    return in_library and getattr(home, method.__name__, None) is method


def _closure(function: types.FunctionType) -> list[object]:
    values = []
    for cell in function.__closure__ or ():
        try:
            values.append(cell.cell_contents)
        except ValueError:  # not assigned yet
            values.append(None)
    return values


def _instructions(code: types.CodeType) -> Iterator[dis.Instruction]:
    """Those of a function, and of the functions and comprehensions inside it."""
    yield from (step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG")
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _instructions(constant)


def _object_parts(value: object) -> list[object]:
    """An object as pickling would take it apart, with any function that it wraps."""
    attributes = getattr(value, "__dict__", {})
    try:
        reducer = copyreg.dispatch_table.get(type(value))
        reduced = reducer(value) if reducer else value.__reduce_ex__(4)
    except Exception:  # a lock, an open file or a solver's handle
        return [type(value), attributes]
    if isinstance(reduced, str):  # known by name alone, as a cached function is
        return [type(value), reduced, attributes.get("__wrapped__")]
    return [type(value), *(list(p) if isinstance(p, Iterator) else p for p in reduced)]
