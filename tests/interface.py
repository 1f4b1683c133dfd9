"""What a script can lean on, as a set of short statements. It is made alike from any version of relgrowth."""

import ast
import dataclasses
import inspect
from importlib.resources import files

import typer

import relgrowth_core


def interface(app, settings):
    """The statements on the command line `app`, the model of the `settings`, the library and the flow."""
    schema = settings.model_json_schema()
    commands = _commands(typer.main.get_command(app), "relgrowth")
    return {*commands, *_settings(schema, schema, "setting "), *_library(), *_flow()}


def _flow():
    """The flow is read from its source, since importing Prefect takes seconds."""
    module = ast.parse(files("relgrowth.flows").joinpath("orchestration/flow.py").read_text(encoding="utf-8"))
    (flow,) = [node for node in module.body if getattr(node, "name", "") == "relgrowth_flow"]
    names = [parameter.arg for parameter in flow.args.args]
    for place, name in enumerate(names):
        yield f"{flow.name} takes {name} in place {place}"
    for name, default in zip(reversed(names), reversed(flow.args.defaults), strict=False):
        yield f"{flow.name} has {name} = {ast.unparse(default)}"


def _signature(name, routine):
    """Each parameter's name and default, and its place if it may be given by place."""
    for place, parameter in enumerate(inspect.signature(routine).parameters.values()):
        if parameter.kind is parameter.POSITIONAL_OR_KEYWORD:
            yield f"{name} takes {parameter.name} in place {place}"
        else:
            yield f"{name} takes {parameter.name}"
        if parameter.default is not parameter.empty:
            yield f"{name} has {parameter.name} = {parameter.default!r}"


def _commands(command, path):
    arguments = [parameter for parameter in command.params if parameter.param_type_name == "argument"]
    yield f"{path} needs {sum(parameter.required for parameter in command.params)} values"
    for parameter in command.params:
        flags = [*parameter.opts, *parameter.secondary_opts]
        names = [f"argument {arguments.index(parameter)}"] if parameter in arguments else flags
        for name in names:
            yield f"{path} {name} = {getattr(parameter.default, 'value', parameter.default)}"
    for name, below in getattr(command, "commands", {}).items():
        yield from _commands(below, f"{path} {name}")


def _settings(node, schema, path, seen=()):
    """Walk a JSON schema. `seen` are the models above this one, since a block of parts may hold blocks."""
    if (model := node.get("$ref", "").rpartition("/")[2]) and model not in seen:
        yield from _settings(schema["$defs"][model], schema, path, (*seen, model))
    for key, below in node.get("properties", {}).items():
        yield path + key
        # An unset value may be spelled as None or as an empty list, and means the same.
        if below.get("default") not in (None, [], {}):
            yield f"{path}{key} = {below['default']!r}"
        yield from _settings(below, schema, f"{path}{key}.", seen)
    for below in [*node.get("anyOf", []), *node.get("oneOf", []), node.get("items")]:
        if below:
            yield from _settings(below, schema, path, seen)
    yield from (f"{path.rstrip('.')} may be {choice}" for choice in node.get("enum", []))


def _library():
    for name in relgrowth_core.__all__:
        member = getattr(relgrowth_core, name)
        yield name
        if inspect.isfunction(member):
            yield from _signature(name, member)
        elif inspect.isclass(member) and not issubclass(member, Exception):
            yield from _members(name, member)


def _members(name, kind):
    fields = [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    for attribute in {*fields, *dir(kind)}:
        if not attribute.startswith("_"):
            yield f"{name}.{attribute}"
            if inspect.isfunction(method := getattr(kind, attribute, None)):
                yield from _signature(f"{name}.{attribute}", method)
    yield from _signature(name, kind)
