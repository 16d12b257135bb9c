from functools import cache

from jsonschema import Draft202012Validator

from daq.evaluation.schema import schema


@cache
def validator(name):
    return Draft202012Validator(schema(name))
