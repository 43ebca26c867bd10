"""Prints, as JSON, the parameters of all that is public in the texsynth package on the path."""
import inspect
import json

import texsynth


def parameters(function):
    each = inspect.signature(function).parameters.values()
    return {"all": [one.name for one in each],
            "positional": [one.name for one in each if one.kind <= one.POSITIONAL_OR_KEYWORD],
            "required": [one.name for one in each if one.default is one.empty
                         and one.kind not in (one.VAR_POSITIONAL, one.VAR_KEYWORD)]}


def main():
    found = {}
    for name in texsynth.__all__:
        value = getattr(texsynth, name)
        if inspect.isclass(value) and issubclass(value, Exception):
            found[name] = parameters(lambda: None)
            continue
        found[name] = parameters(value)
        for member, function in inspect.getmembers(value, inspect.isfunction):
            if not member.startswith("_"):
                found[f"{name}.{member}"] = parameters(function)
    print(json.dumps(found))


if __name__ == "__main__":
    main()
