"""A MATLAB function as a Scheme: its arguments on the way in, and its outputs on the way back."""

import functools
import inspect
from collections.abc import Callable
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any, ClassVar, Literal

import numpy as np

from ...errors import Infeasible, InputError, InvalidSolution, NotApplicable, SchemeError
from ...options import declared_options, option
from ...scheme import KEYWORDS, Scheme
from ...solution import Array, Layer, Solution
from ...support.returns import as_solution
from .interpreter import Interpreter, find_program, interpreter
from .source import Function

_RAISED = {"precodebench:notApplicable": NotApplicable, "precodebench:infeasible": Infeasible}


class MatlabScheme(Scheme):
    interpreter: Literal["auto", "matlab", "octave"] = option("auto", "auto takes MATLAB where it is installed")

    _function: ClassVar[Function]
    _setup: ClassVar[dict[str, Any]]

    @functools.cached_property
    def _interpreter(self) -> Interpreter:
        return interpreter(find_program(self.interpreter))

    def _start_interpreter(self, meanwhile: Callable[[], AbstractContextManager[None]]) -> None:
        if not self._interpreter.running:
            with meanwhile():
                self._interpreter.start()

    @functools.cached_property
    def _options(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self._function.options()}

    def _solve(self, channels: list[Array], P_T: float, weights: Array, **extra: Any) -> Solution:
        users, antennas = len(channels), channels[0].shape[1]
        if "goal" in extra:
            extra["goal"] = extra["goal"].spelt_out(users, antennas)
        known = {"error_variance": None, "ergodic": False, "options": self._options} | self._options | extra
        further = self._function.inputs[3:]
        while further and further[-1] not in known:  # The function may test nargin for them.
            further = further[:-1]
        # Each variable takes SciPy a tenth of a millisecond, so the usual ones go as two.
        numbers = [np.random.randint(2**31), P_T, *weights, *map(len, channels)]  # noqa: NPY002
        request = {"H": np.concatenate(channels), "numbers": np.array(numbers, float)}
        request |= {"further": _cell([_sent(known.get(name)) for name in further])} if further else {}
        reply = self._interpreter.call(self._setup, request)
        if "fault" in reply:
            identifier, message, place = _received(reply["fault"])
            if identifier in _RAISED:
                raise _RAISED[identifier](message)
            raise SchemeError(" ".join(message.split())[:400] + f" ({place})" * bool(place))
        return _solution(_received(reply["outputs"]), list(map(len, channels)), antennas)


def scheme_class(function: Function, file: Path, home: Path, version: str) -> type:
    """`file` may be a copy. Folders outside the plugin's own are counted from `home`, where the original is."""
    options, paths = function.options(), []
    if taken := [name for name in options if hasattr(MatlabScheme, name) or name in KEYWORDS]:
        raise InputError(f"'{taken[0]}' cannot name an option; choose another")
    for path in (Path(given).expanduser() for given in function.given("path")):
        inside = not path.is_absolute() and ".." not in path.parts
        paths.append((file.parent if inside else home) / path)
        if not paths[-1].is_dir() and (file.parent == home or not inside):
            raise InputError(f"there is no folder {paths[-1]}; mend the line '% precodebench path:'")

    def solve(self: MatlabScheme, channels: list[Array], P_T: float, weights: Array, **extra: Any) -> Solution:
        return self._solve(channels, P_T, weights, **extra)

    named = [name for name in KEYWORDS if name in function.inputs[3:]]
    parameters = [*inspect.signature(solve).parameters.values()][:-1]
    parameters += [inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None) for name in named]
    solve.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    members: dict[str, Any] = {"solve": solve, "__doc__": function.summary}
    setup: dict[str, Any] = {
        "folder": str(file.parent),
        "paths": _cell([_sent(str(path)) for path in paths]),
        "version": version,
    }
    setup |= {"name": file.stem, "outputs": min(function.outputs, 3)}
    members |= {"_function": function, "_setup": _sent(setup)}
    kinds = {name: declared.kind for name, declared in options.items()}
    result = type(file.stem, (MatlabScheme,), members | options | {"__annotations__": kinds})
    declared_options(result)
    return result


def _cell(items: list[Any]) -> Array:
    cell = np.empty((1, len(items)), object)
    for place, item in enumerate(items):
        cell[0, place] = item
    return cell


def _sent(value: Any) -> Any:
    """Text goes as its UTF-8 bytes, which both interpreters read alike. Nothing else is a uint8."""
    if isinstance(value, dict):
        return {name: _sent(item) for name, item in value.items()}
    if isinstance(value, str):
        return np.frombuffer(b" " + value.encode(errors="surrogateescape"), np.uint8)
    if isinstance(value, bool) or getattr(value, "dtype", None) == np.dtype(object):
        return value
    return np.zeros((0, 0)) if value is None else np.asarray(value, float)


def _received(value: Array) -> Any:
    """Cells as lists, structs as dicts, and text as it was."""
    if value.dtype.names == ("precodebench_text",):
        return value.item()[0].astype(np.uint8).tobytes().decode(errors="replace")
    if value.dtype.names:
        return {name: _received(value[name].item()) for name in value.dtype.names}
    return [_received(item) for item in value.ravel("F") if item is not None] if value.dtype == object else value


def _solution(outputs: list[Any], rx_antennas: list[int], antennas: int) -> Solution:
    private, common, info = [*outputs, None, None][:3]
    if isinstance(common, dict) and info is None:
        common, info = None, common
    if isinstance(private, list):
        private = [_matrix(block, antennas) for block in private]
    elif not isinstance(private, np.ndarray) or private.ndim > 2:
        raise InvalidSolution("P must be a matrix, or a cell of one matrix a user (from pages: num2cell(P, [1 2]))")
    solution: Any = as_solution(private, rx_antennas, antennas)
    if np.size(common if common is not None else []):
        if not isinstance(common, np.ndarray) or len(common) != antennas:
            raise InvalidSolution(f"the second output is the common precoder; it must be {antennas} x streams, or []")
        solution.common = common
    if not isinstance(info, dict) and np.size(info if info is not None else []):
        raise InvalidSolution("the third output must be a struct")
    fields = {name: value for name, value in info.items() if _has_content(value)} if isinstance(info, dict) else {}
    layers = fields.pop("layers", [])
    solution.layers = [_layer(layer) for layer in (layers if isinstance(layers, list) else [layers])]
    for name, read in _FIELDS.items():
        if name in fields:
            setattr(solution, "common_shares" if name == "shares" else name, read(_numbers(fields.pop(name), name)))
    solution.diagnostics = _diagnostics(fields)
    return solution


_FIELDS: dict[str, Callable[[Array], Any]] = {
    "shares": lambda values: values,
    "encoding_order": lambda values: values - 1,
    "order": lambda values: (values - 1).astype(int).tolist(),
    "trace": lambda values: values,
    "iterations": lambda values: int(values[0]),
    "converged": lambda values: bool(values.all()),
}


def _has_content(value: Any) -> bool:
    return bool(value.size if isinstance(value, np.ndarray) else len(value))


def _matrix(block: Any, antennas: int) -> Any:
    return block if _has_content(block) else np.zeros((antennas, 0))


def _numbers(value: Any, name: str) -> Array:
    if not isinstance(value, np.ndarray):
        raise InvalidSolution(f"the field {name} must be numeric")
    return value.real.astype(float).ravel()


def _layer(given: Any) -> Layer:
    if not isinstance(given, dict) or not {"precoder", "decoders", "shares"} <= set(given):
        raise InvalidSolution("layers must be structs with the fields precoder, decoders and shares")
    return Layer(
        given["precoder"], (_numbers(given["decoders"], "decoders") - 1).tolist(), _numbers(given["shares"], "shares")
    )


def _diagnostics(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _diagnostics(item) for name, item in value.items()}
    if isinstance(value, list):
        return list(map(_diagnostics, value))
    return value.squeeze().tolist() if isinstance(value, np.ndarray) else value
