"""Loads a YAML file into a pydantic model, and reports a mistake with its line number."""

import difflib
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar

import yaml
from pydantic import BaseModel, ValidationError

from sentient.errors import InputError

ModelT = TypeVar("ModelT", bound=BaseModel)

_MAY_BE_SECRET = re.compile(r"database|bus|tls|token|password|://|@")
"""If a key or its value matches this, the value is not quoted in error messages."""
_MISREAD_WINDOWS_PATH = re.compile(r"(sqlite:/+)?[A-Za-z]:[\x00-\x1f\x85\xa0\u2028\u2029]")
_BACKSLASH_ADVICE = "In double quotes, a backslash begins an escape. Put a Windows path in single quotes"


def read_yaml(file: Path, model: type[ModelT]) -> ModelT:
    """Read a YAML file and validate it as `model`. An empty file gives the model's defaults.

    Raises:
        InputError: The file is unreadable, is not valid YAML, repeats a key or does not fit the model. The message
            describes one mistake, with its line if that is known.
    """
    root, data = _parse(file)
    try:
        return model.model_validate({} if data is None else data)
    except ValidationError as error:
        raise _to_input_error(file, root, error, model) from None


def _parse(file: Path) -> tuple[yaml.Node | None, Any]:
    """Return the file's tree of nodes, which has the line numbers, and its data."""
    try:
        text = file.read_bytes()
        root = yaml.compose(text, yaml.SafeLoader)
        _check_nodes(file, root, set())
        return root, yaml.safe_load(text)
    except OSError as error:
        raise InputError(f"{file}: cannot be read ({error.strerror}). Name it with -c, or run sentient init") from None
    except yaml.MarkedYAMLError as error:
        position = f":{error.problem_mark.line + 1}:{error.problem_mark.column + 1}" if error.problem_mark else ""
        is_escape = "escape" in (error.problem or "")
        advice = _BACKSLASH_ADVICE if is_escape else "Check the brackets, and indent with spaces"
        # PyYAML quotes the offending text, which may be a password that was written without quotes.
        problem = re.sub(r" '[^']{4,}'(?<!>')", "", error.problem or "")
        raise InputError(f"{file}{position}: this is not valid YAML ({problem}). {advice}") from None
    except InputError:  # It is also a ValueError, which the next clause would catch.
        raise
    except (yaml.YAMLError, ValueError, RecursionError) as error:
        raise InputError(f"{file}: this is not valid YAML ({str(error).splitlines()[0]}). Save it as UTF-8") from None


def _check_nodes(file: Path, node: yaml.Node | None, visited: set[int]) -> None:
    """Refuse what PyYAML would silently misread.

    Of a repeated key it keeps the last, which could drop a whole floor. In a Windows path between double quotes, it
    turns a backslash and the next letter into a control character.
    """
    if isinstance(node, yaml.ScalarNode) and node.style == '"' and _MISREAD_WINDOWS_PATH.match(node.value):
        raise InputError(f"{file}:{node.start_mark.line + 1}: this path has a control character. {_BACKSLASH_ADVICE}")
    if not isinstance(node, yaml.CollectionNode) or id(node) in visited:  # Aliases can make the tree cyclic.
        return
    visited.add(id(node))
    entries = node.value if isinstance(node, yaml.MappingNode) else [(None, item) for item in node.value]
    keys = set()
    for key, child in entries:
        if isinstance(key, yaml.ScalarNode):
            if key.value in keys:
                raise InputError(f"{file}:{key.start_mark.line + 1}: {key.value} is given twice. Remove or rename one")
            keys.add(key.value)
        _check_nodes(file, child, visited)


def _to_input_error(file: Path, root: yaml.Node | None, invalid: ValidationError, model: type[BaseModel]) -> InputError:
    """Report one of pydantic's errors. An unknown key is preferred, because a typo also causes a missing key."""
    errors = invalid.errors()
    error = next((error for error in errors if error["type"] == "extra_forbidden"), errors[0])
    keys, line = _locate(root, error["loc"])
    return InputError(f"{file}:{line}: {'.'.join(keys) or 'the file'}: {_describe_error(error, model)}")


def _describe_error(error: Mapping[str, Any], model: type[BaseModel]) -> str:
    match error["type"]:
        case "extra_forbidden":
            key = error["loc"][-1]
            similar = difflib.get_close_matches(str(key), _all_keys(model), 1)
            if not similar:
                return "there is no such key here. Remove it"
            if similar[0] == key:
                return "this key does not belong here. Check its indentation"
            return f"there is no such key here. Did you mean {similar[0]}?"
        case "missing":
            return f"{error['loc'][-1]} is missing. Add it"
        case "union_tag_not_found":
            return "type is missing. Add it"
        case "union_tag_invalid":
            return f"there is no type {error['ctx']['tag']!r}. Use one of {error['ctx']['expected_tags']}"
        case "model_type" | "dict_type" | "model_attributes_type":
            return "expected keys with values, such as `key: value`"
        case "value_error":
            return str(error["ctx"]["error"])
    message: str = error["msg"].removeprefix("Input ")
    value = str(error["input"])
    if isinstance(error["input"], dict | list) or _MAY_BE_SECRET.search(f"{error['loc']} {value}"):
        return message
    return f"{message}, not {value[:60]!r}"


def _locate(node: yaml.Node | None, steps: tuple[int | str, ...]) -> tuple[list[str], int]:
    """Follow the location of a pydantic error through the file.

    Returns:
        The steps that exist in the file (a union's tag or a missing key does not), and the line number of the last.
    """
    keys, line = [], 0
    for step in map(str, steps):
        if isinstance(node, yaml.MappingNode):
            children = {str(key.value): (key, child) for key, child in node.value}
        else:
            items = node.value if isinstance(node, yaml.SequenceNode) else []
            children = {str(index): (child, child) for index, child in enumerate(items)}
        if step in children:
            key, node = children[step]
            keys.append(step)
            line = key.start_mark.line
    return keys, line + 1


def _all_keys(model: type[BaseModel]) -> list[str]:
    """Return the keys of a model and of all its sections."""
    schema = model.model_json_schema()
    return [key for section in (schema, *schema["$defs"].values()) for key in section.get("properties", ())]
