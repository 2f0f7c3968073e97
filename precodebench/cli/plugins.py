"""Commands about plugins."""

import inspect
import json
import sys
from argparse import Namespace
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..execution.audit import FAIL, WARN, audit
from ..options import declared_options, read_option
from ..plugins.configured import Configured
from ..plugins.registry import FOLDERS, Registry
from ..plugins.scaffold import scaffold
from ..plugins.scan import CHANNEL, SCHEME
from ..scenario.document import parse
from ..support.values import type_name


def show(options: Namespace) -> int:
    """A broken plugin is listed with its cause; only a clash of names fails the command."""
    registry = Registry(options.plugins)
    for kind in (SCHEME, CHANNEL):
        print(f"{kind.capitalize()}s")
        for name in registry.names(kind):
            try:
                owner = registry.find(name, kind).load()
            except InputError as error:
                print(f"  {name:<13} BROKEN: {error}")
                continue
            print(f"  {name:<13} {inspect.cleandoc(owner.__doc__ or '').partition(chr(10))[0]}")
            for key, option in declared_options(owner).items():
                default = json.dumps(option.default, default=str)
                print(f"{'':<18}{key}: {type_name(option.kind)} = {default}" + f"  # {option.help}" * bool(option.help))
    clashes = [name for (_, name), entries in registry.entries.items() if len(entries) > 1]
    if clashes:
        print(f"error: names are taken twice: {', '.join(clashes)}", file=sys.stderr)
    return 2 if clashes else 0


def new(options: Namespace) -> int:
    kind = CHANNEL if options.channel else SCHEME
    folder = options.dir or Path(next(name for name in FOLDERS if FOLDERS[name] == kind))
    path = scaffold(options.name, kind, folder, options.matlab)
    print(f"Wrote {path}." + f" Test it with: {options.program} check {path}" * (kind == SCHEME))
    return 0


def check(options: Namespace) -> int:
    file = Path(options.name) if options.name.endswith((".py", ".m")) else None
    registry = Registry([*options.plugins, *([file, file.parent] if file else [])])
    if not options.time_limit > 0:
        raise InputError("--time-limit must be a positive number of seconds")
    failed = False
    for name in registry.names_in(file) if file else [options.name]:
        scheme = _configured(registry, name, options.option)
        verdicts = audit(scheme, _configured(registry, options.against, []), options.time_limit)
        for verdict in verdicts:
            print(f"{verdict.result:<5} {verdict.check:<28} {verdict.detail}".rstrip())
        count = sum(verdict.result == FAIL for verdict in verdicts)
        outcome = f"{count} of {len(verdicts)} checks failed." if count else "no check failed."
        print(f"\n{scheme.name}: {outcome}" + " See the warning." * any(v.result == WARN for v in verdicts))
        failed |= bool(count)
    return int(failed)


def _configured(registry: Registry, name: str, settings: list[str]) -> Configured:
    plugin = registry.find(name)
    owner, chosen = plugin.load(), dict[str, Any]()
    for setting in settings:
        key, _, value = setting.partition("=")
        if not value.strip():
            raise InputError(f"--option {setting} has no value; write KEY=VALUE")
        chosen.update([read_option(owner, key, parse(value))])
    return Configured(tuple(registry.with_dependencies(plugin)), chosen)
