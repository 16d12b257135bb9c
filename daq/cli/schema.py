"""The command that prints JSON Schemas."""

from typing import Annotated

from typer import Argument


def schema(name: Annotated[str, Argument(metavar="result|plan|bench", help="The document or file.")]) -> None:
    """Print a JSON Schema."""
    from daq.cli.output import emit_json
    from daq.evaluation import schema as schemas

    emit_json(schemas.schema(name))
