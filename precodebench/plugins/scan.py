"""What a plugin file declares, read without running it, so that a broken file harms no other."""

import ast
import functools
import re
import warnings
from dataclasses import dataclass, field

from ..support.values import tidy

SCHEME, CHANNEL = "scheme", "channel model"
ANY_SCHEME = "*"
_METHODS = {"solve": SCHEME, "solve_batch": SCHEME, "draw": CHANNEL}
_BASES = {"Scheme": SCHEME, "OrderedScheme": SCHEME, "LocalSearchScheme": SCHEME, "ChannelModel": CHANNEL}


@dataclass
class Declarations:
    """plugins: (kind, name, attribute) of each class or function; the name is "" if it is the file's."""

    plugins: list[tuple[str, str, str]] = field(default_factory=list)
    imports: set[str] = field(default_factory=set)
    data_files: set[str] = field(default_factory=set)
    schemes_used: set[str] = field(default_factory=set)
    building_blocks: set[str] = field(default_factory=set)


def canonical(name: str) -> str:
    """Names match in any letter case, and with underscores for hyphens."""
    return tidy(name).replace("_", "-")


@functools.lru_cache(maxsize=512)
def scan(source: bytes) -> Declarations | None:
    """Return None for source that does not parse."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            tree = ast.parse(source)
    except (SyntaxError, ValueError, RecursionError):
        return None
    found = Declarations(plugins=_plugins(tree))
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            found.imports.update(alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            prefix = f"{node.module}." if node.module else ""
            found.imports.update(prefix + alias.name for alias in node.names)
        elif isinstance(node, ast.Call) and _last_name(node.func) == "get_scheme":
            name = node.args[0].value if node.args and isinstance(node.args[0], ast.Constant) else None
            found.schemes_used.add(canonical(name) if isinstance(name, str) else ANY_SCHEME)
        elif isinstance(node, ast.ClassDef):
            files = _literal(node, "data_files")
            found.data_files.update(map(str, files if isinstance(files, list | tuple) else []))
    found.building_blocks = _building_blocks(tree)
    return found


def _building_blocks(tree: ast.Module) -> set[str]:
    """The names taken from precodebench.solvers; `*` for the kernels, or where the source does not tell."""
    nodes, aliases, paths = list(ast.walk(tree)), {"precodebench": "precodebench"}, list[str]()
    for node in nodes:
        if isinstance(node, ast.Import | ast.ImportFrom):
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            aliases |= {alias.asname or alias.name: prefix + alias.name for alias in node.names}
        elif isinstance(node, ast.Call):  # Such as import_module("precodebench.solvers").
            paths += [a.value for a in node.args if isinstance(a, ast.Constant) and isinstance(a.value, str)]
    owners = {node.value for node in nodes if isinstance(node, ast.Attribute)}
    for node in nodes:
        if isinstance(node, ast.Name | ast.Attribute) and node not in owners:
            top, dot, rest = ast.unparse(node).partition(".")
            paths.append(aliases.get(top, "") + dot + rest)
    # A name that is only imported may be used by another file of the plugin.
    used = {node.id for node in nodes if isinstance(node, ast.Name)}
    paths += [path for alias, path in aliases.items() if alias.partition(".")[0] not in used]
    matches = (re.match(r"precodebench\.(?:solvers(?:\.(\w+))?|kernels)\b", path) for path in paths)
    return {match[1] or "*" for match in matches if match}


def _plugins(tree: ast.Module) -> list[tuple[str, str, str]]:
    """Subclasses of our bases; failing those, any class with a `solve` or `draw`; then a `solve` function."""
    kinds: dict[str, str] = dict(_BASES)
    derived, plain, batched = [], list[tuple[str, str, str]](), list[tuple[str, str, str]]()
    for node in (node for node in tree.body if isinstance(node, ast.ClassDef)):
        inherited = [kinds[name] for name in map(_last_name, node.bases) if name in kinds]
        own = [f.name for f in node.body if isinstance(f, ast.FunctionDef) and f.name in _METHODS]
        name = _literal(node, "name")
        name = canonical(name) if isinstance(name, str) else ""
        if inherited:
            kinds[node.name] = inherited[0]
        if node.name.startswith("_"):
            continue
        if inherited:
            derived.append((inherited[0], name, node.name))
        elif own:
            (batched if own == ["solve_batch"] else plain).append((_METHODS[own[0]], name, node.name))
    functions = sorted(f.name for f in tree.body if isinstance(f, ast.FunctionDef) and _METHODS.get(f.name) == SCHEME)
    return derived or plain or [(SCHEME, "", name) for name in functions[:1]] or batched


def _last_name(node: ast.expr) -> str:
    return getattr(node, "attr", None) or getattr(node, "id", "")


def _literal(owner: ast.ClassDef, attribute: str) -> object:
    for node in owner.body:
        if isinstance(node, ast.Assign | ast.AnnAssign) and node.value is not None:
            target = node.targets[0] if isinstance(node, ast.Assign) else node.target
            if _last_name(target) == attribute:
                try:
                    return ast.literal_eval(node.value)
                except ValueError:
                    return None
    return None
