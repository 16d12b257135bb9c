"""JSON Schemas: of bench and plan files as people write them, and of the result document.

Beside the standard keywords, `x-kind` marks a `quantity`, an `uncertainty`, a `measured` value with its uncertainty, or
an `amount` in the unit of a result; `x-unit` gives its SI unit.
"""

import ast
import inspect
import textwrap
from collections.abc import Iterable
from contextlib import suppress
from itertools import pairwise
from typing import Any

from pydantic import BaseModel, TypeAdapter
from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue, models_json_schema
from pydantic_core import core_schema

from daq.config.bench import BY_HAND, Bench, Instrument
from daq.config.fields import Section
from daq.errors import InputError
from daq.evaluation.procedure import Procedure
from daq.evaluation.registry import find_procedure, procedure_names
from drivers.base import Driver
from drivers.errors import SettingsError
from drivers.links.wire import SerialSettings
from drivers.registry import driver_class, driver_names

_DIALECT = {"$schema": GenerateJsonSchema.schema_dialect}


def _help_texts(model: type) -> dict[str, str]:
    """The docstring under each field. pydantic could read these, but would do so at every start."""
    texts = {}
    for kind in reversed(model.__mro__):
        with suppress(OSError, TypeError, SyntaxError):
            if vars(kind).get("__annotations__") and issubclass(kind, BaseModel) and kind is not BaseModel:
                source: Any = ast.parse(textwrap.dedent(inspect.getsource(kind))).body[0]
                for field, after in pairwise(source.body):
                    match field, after:
                        case ast.AnnAssign(target=ast.Name(id=name)), ast.Expr(value=ast.Constant(value=str(text))):
                            texts[name] = " ".join(text.split())
    return texts


class _AsWritten(GenerateJsonSchema):
    """A validator that reads a key says in its attribute `written` what it takes."""

    def function_before_schema(self, schema: core_schema.BeforeValidatorFunctionSchema) -> JsonSchemaValue:
        written = getattr(schema["function"]["function"], "written", None)
        return dict(written) if written else super().function_before_schema(schema)

    def get_flattened_anyof(self, schemas: list[JsonSchemaValue]) -> JsonSchemaValue:
        return super().get_flattened_anyof([schema for schema in schemas if schema != {"type": "null"}])

    def nullable_schema(self, schema: core_schema.NullableSchema) -> JsonSchemaValue:
        """TOML has no null: such a key is left out."""
        return self.generate_inner(schema["schema"])

    def default_schema(self, schema: core_schema.WithDefaultSchema) -> JsonSchemaValue:
        found, default = dict(self.generate_inner(schema["schema"])), schema.get("default")
        if isinstance(default, str | int | float):
            unit = found.get("x-unit", "1")
            found["default"] = default if unit == "1" or isinstance(default, str) else f"{default:.12g} {unit}"
        return found

    def model_schema(self, schema: core_schema.ModelSchema) -> JsonSchemaValue:
        found, model = super().model_schema(schema), schema["cls"]
        texts = _help_texts(model)
        if issubclass(model, Section):
            model.as_written(found)
        for name, key in found.get("properties", {}).items():
            if field := model.model_fields.get(name):
                key["title"] = field.title or name[0].upper() + name[1:].replace("_", " ")
            if "x-kind" in key:  # these bounds are in SI, and cannot hold for a text
                for bound in ("gt", "ge", "lt", "le"):
                    key.pop(bound, None)
            if text := texts.get(name):
                key.setdefault("description", text)
        return found

    def sort(self, value: JsonSchemaValue, parent_key: str | None = None) -> JsonSchemaValue:
        return value


def _written(models: Iterable[type[BaseModel]]) -> tuple[dict[type, JsonSchemaValue], JsonSchemaValue]:
    """The schema of each model, and the definitions that they refer to."""
    pointers, top = models_json_schema([(model, "validation") for model in models], schema_generator=_AsWritten)
    shared = top["$defs"]
    return {model: shared[found["$ref"].rpartition("/")[2]] for (model, _), found in pointers.items()}, shared


def _procedures() -> dict[str, Procedure]:
    return {name: find_procedure(name) for name in procedure_names()}


def _drivers() -> dict[str, type[Driver]]:
    found = {}
    for name in driver_names():
        with suppress(SettingsError):  # another package's broken driver is reported where a bench uses it
            found[name] = driver_class(name)
    return found


def _variant(table: JsonSchemaValue, key: str, name: str, title: str) -> JsonSchemaValue:
    """The table that holds where `key` is `name`."""
    chosen = {**table["properties"].get(key, {}), "const": name}
    return {**table, "title": title, "properties": {**table["properties"], key: chosen}}


def _one_of(key: str, variants: list[JsonSchemaValue]) -> JsonSchemaValue:
    return {"type": "object", "required": [key], "oneOf": variants, "x-chosen-by": key}


def _used(schema: JsonSchemaValue, shared: JsonSchemaValue) -> JsonSchemaValue:
    """The schema with those of the definitions that it needs."""
    needed: JsonSchemaValue = {}
    pending: list[object] = [schema]
    while pending:
        match pending.pop():
            case dict() as part:
                pending += part.values()
                if isinstance(pointer := part.get("$ref"), str) and (name := pointer.rpartition("/")[2]) not in needed:
                    needed[name] = shared[name]
                    pending.append(shared[name])
            case list() as parts:
                pending += parts
    return {**_DIALECT, **schema, "$defs": needed}


def plan_schema() -> JsonSchemaValue:
    procedures = _procedures()
    tables, shared = _written(procedure.plan for procedure in procedures.values())
    variants = [_variant(tables[found.plan], "procedure", name, found.title) for name, found in procedures.items()]
    return _used({"title": "calbench plan", **_one_of("procedure", variants)}, shared)


def bench_schema() -> JsonSchemaValue:
    drivers = _drivers()
    apparatus = {name: procedure.apparatus for name, procedure in _procedures().items() if procedure.apparatus}
    tables, shared = _written(
        [Bench, Instrument, SerialSettings, *apparatus.values(), *(d.Settings for d in drivers.values())]
    )
    common = {key: found for key, found in tables[Instrument]["properties"].items() if key != "settings"}
    common["serial"] = {**tables[SerialSettings], "title": "Serial settings"}

    def instrument(name: str, own: JsonSchemaValue, about: str | None) -> JsonSchemaValue:
        table = {
            "type": "object",
            "description": (about or "").strip().partition("\n")[0],
            "properties": common | own.get("properties", {}),
            "required": ["driver", *(() if name in BY_HAND else ["address"]), *own.get("required", ())],
            "additionalProperties": False,
        }
        return _variant(table, "driver", name, name)

    variants = [
        *(instrument(name, tables[d.Settings], inspect.getdoc(inspect.getmodule(d))) for name, d in drivers.items()),
        instrument("operator", {}, "A valve that the operator turns."),
    ]
    tables[Instrument].clear()
    tables[Instrument].update(_one_of("driver", variants))
    keys = {key: found for key, found in tables[Bench]["properties"].items() if key != "apparatus"}
    keys |= {name: tables[model] for name, model in apparatus.items()}
    return _used({**tables[Bench], "title": "calbench bench", "properties": keys}, shared)


def result_schema() -> JsonSchemaValue:
    """A later release may add keys, so no table is closed."""
    adapters: list[Any] = [
        (name, "serialization", TypeAdapter(found.document)) for name, found in _procedures().items()
    ]
    pointers, top = TypeAdapter.json_schemas(adapters)
    shared = top["$defs"]
    variants = [
        _variant(shared[found["$ref"].rpartition("/")[2]], "procedure", name, name)
        for (name, _), found in pointers.items()
    ]
    return _used({"title": "calbench result", **_one_of("procedure", variants)}, shared)


SCHEMAS = {"result": result_schema, "plan": plan_schema, "bench": bench_schema}


def schema(name: str) -> JsonSchemaValue:
    if name not in SCHEMAS:
        raise InputError(f"there is no schema {name!r}; choose from: {', '.join(SCHEMAS)}")
    return SCHEMAS[name]()
