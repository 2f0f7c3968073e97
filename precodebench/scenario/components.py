"""The `schemes` and `channel` settings, which name plugins and files."""

from pathlib import Path
from typing import Any

import numpy as np

from ..channels.axes import COMPLEX, DRAW_AXES, RX, TX, USER
from ..channels.files import expand
from ..channels.matrices import Matrices
from ..channels.stored import load_matrices
from ..errors import InputError
from ..options import declared_options, read_option
from ..plugins.configured import Configured
from ..plugins.registry import Registry
from ..plugins.scan import CHANNEL, SCHEME, canonical
from ..support import limits
from ..support.digests import fingerprint
from ..support.values import complex_number, convert, is_null, key_name
from . import settings
from .document import at, fields
from .precoder_files import PrecoderFile
from .settings import Reader, optional, read_fields


def _axes(value: Any) -> list[str]:
    return settings.words(value, (USER, RX, TX, COMPLEX, *DRAW_AXES))


def _matrices(value: Any) -> list[list[list[str]]]:
    """Each user's rows; a flat list is one row. Entries stay text, since YAML has no complex numbers."""
    if not isinstance(value, list) or not value or not all(isinstance(user, list) and user for user in value):
        raise InputError("expected one matrix per user; write [[[1, 0], [0, 1j]], [[1, 1]]]")
    users = [user if all(isinstance(row, list) for row in user) else [user] for user in value]
    if len({len(row) for user in users for row in user}) > 1 or not users[0][0]:
        raise InputError("the rows differ in length; give each one entry per transmit antenna")
    return [[[str(complex_number(entry)).strip("()") for entry in row] for row in user] for user in users]


def _files(value: Any) -> str | list[str]:
    if isinstance(value, list) and value:
        return [settings.name(item).replace("\\", "/") for item in value]
    return settings.name(value).replace("\\", "/")


def _variable(value: Any) -> Any:
    if not isinstance(value, dict):
        return convert(value, str | list[str])
    parts = read_fields(value, dict.fromkeys(("real", "imag"), lambda part: convert(part, str | list[str])))
    if len(parts) < 2:
        raise InputError("needs both parts; write {real: A, imag: B}")
    return parts


_SWITCHES = ("conjugate", "normalise", "skip_silent_users")
_STORED: dict[str, dict[str, Reader]] = {
    "file": {
        "file": _files,
        "variable": optional(_variable),
        "axes": optional(_axes),
        "cell_axes": optional(_axes),
        "users_per_draw": optional(settings.count(limits.USERS)),
    }
    | dict.fromkeys(_SWITCHES, lambda value: convert(value, bool)),
    "fixed": {"matrices": _matrices},
}
_PRECODER_FILES = (".mat", ".npz", ".h5", ".hdf5")


class Components:
    """Reads the two settings into plain data, and builds what that data describes, once each."""

    def __init__(self, registry: Registry, folder: Path, reads_schemes: bool) -> None:
        self.registry, self.folder, self.reads_schemes = registry, folder, reads_schemes
        self._built: dict[str, Any] = {}

    def read_schemes(self, value: Any) -> list[dict[str, Any]]:
        if not self.reads_schemes:
            return []
        if isinstance(value, str) and not is_null(value):
            value = value.replace(",", " ").split()
        if not isinstance(value, list) or not value:
            raise InputError("expected a list of schemes; write [dpc, bd]")
        limits.require_at_most(len(value), limits.SCHEMES, "schemes")
        entries: list[dict[str, Any]] = []
        for item in value:
            with at("schemes", item):
                entry = self._read_scheme(item)
                if entry["label"] in (other["label"] for other in entries):
                    raise InputError(f"'{entry['label']}' is listed twice; give each its own label")
            entries.append(entry)
        return entries

    def _read_scheme(self, item: Any) -> dict[str, Any]:
        if (
            isinstance(item, str)
            and item.lower().endswith(_PRECODER_FILES)
            and canonical(item) not in self.registry.names()
        ):
            return _precoder_entry({"file": _files(item)})
        if isinstance(item, dict) and "file" in map(key_name, item):
            return _precoder_entry(read_fields(item, {"file": _files, "label": settings.name}))
        given = fields(item, ("name", "label", "options")) if isinstance(item, dict) else {}
        if isinstance(item, dict) and "name" not in given:
            raise InputError("this scheme has no name; write {name: sns, options: {...}}")
        name = given["name"].value if given else item
        with at("schemes", name):
            plugin = self.registry.find(settings.text(name))
            owner = plugin.load()
        entry = {"name": plugin.name, "label": plugin.name, "options": _defaults(owner)}
        if "label" in given:
            with at(given["label"].key):
                entry["label"] = settings.name(given["label"].value)
        if "options" in given and not is_null(given["options"].value):
            with at(given["options"].key):
                entry["options"] = _defaults(owner) | _read_options(owner, given["options"].value)
        return entry

    def read_channel(self, value: Any) -> dict[str, Any]:
        given = dict(value) if isinstance(value, dict) else {"model": value}
        keys = {key_name(key): key for key in given}
        implied = "file" if "file" in keys else "fixed" if "matrices" in keys else None
        model = canonical(settings.text(given.pop(keys["model"]))) if "model" in keys else implied
        if model is None:
            raise InputError("needs a model, a file or matrices; write {model: kronecker}")
        if model not in _STORED:
            owner = self.registry.find(model, CHANNEL).load()
            return {"model": model} | _defaults(owner) | _read_options(owner, given)
        result = read_fields(given, _STORED[model])
        if (needed := next(iter(_STORED[model]))) not in result:
            raise InputError(f"the model '{model}' needs '{needed}'; add it")
        return {"model": model} | {key: None for key in _STORED[model] if key not in _SWITCHES} | result

    def read_channel_option(self, channel: dict[str, Any], key: str, value: Any) -> tuple[str, Any]:
        if channel["model"] in _STORED:
            (known,) = settings.words(key, tuple(_STORED[channel["model"]]))
            return known, _STORED[channel["model"]][known](value)
        return read_option(self.registry.find(channel["model"], CHANNEL).load(), key, value)

    def plugin(self, kind: str, name: str, options: dict[str, Any]) -> tuple[Configured, Any]:
        """The configured plugin, and an instance of it."""
        key = fingerprint(kind, name, options)
        if key not in self._built:
            configured = Configured(tuple(self.registry.with_dependencies(self.registry.find(name, kind))), options)
            try:
                self._built[key] = configured, configured.build()
            except InputError:
                raise
            except (Exception, SystemExit) as error:
                raise InputError(f"{kind} '{name}' cannot be built ({error!r}); mend its __init__") from error
        return self._built[key]

    def scheme(self, entry: dict[str, Any]) -> tuple[Configured, Any]:
        return self.plugin(SCHEME, entry["name"], entry["options"])

    def precoder_files(self, names: str | list[str]) -> list[PrecoderFile]:
        key = fingerprint("precoders", names)
        if key not in self._built:
            self._built[key] = list(map(PrecoderFile, expand(self.folder, names)))
        return self._built[key]

    def matrices(self, channel: dict[str, Any]) -> Matrices | None:
        """The channel's numbers, if it is given as numbers."""
        key = fingerprint(channel)
        if key not in self._built and channel["model"] == "fixed":
            rows = [[complex(entry) for entry in row] for user in channel["matrices"] for row in user]
            self._built[key] = Matrices.of(np.array(rows), list(map(len, channel["matrices"])))
        if key not in self._built and channel["model"] == "file":
            layout = {option: value for option, value in channel.items() if option not in ("model", "file")}
            self._built[key] = load_matrices(expand(self.folder, channel["file"]), **layout)
        return self._built.get(key)


def _precoder_entry(given: dict[str, Any]) -> dict[str, Any]:
    first = given["file"] if isinstance(given["file"], str) else given["file"][0]
    return {"label": Path(first).stem.strip("*?_-") or "file"} | given


def _defaults(owner: type) -> dict[str, Any]:
    """Those that can be stored and sent to a worker. Any others are fixed by the plugin's source."""
    return {key: option.default for key, option in declared_options(owner).items() if _is_plain(option.default)}


def _is_plain(value: Any) -> bool:
    if isinstance(value, list | tuple):
        return all(map(_is_plain, value))
    return value is None or type(value) in (bool, int, float, str)


def _read_options(owner: Any, given: Any) -> dict[str, Any]:
    if not isinstance(given, dict):
        raise InputError("expected 'option: value' pairs; write {tolerance: 1e-5}")
    options = {}
    for key, value in given.items():
        with at(key):
            name, options[name] = read_option(owner, key, value)
    return options
