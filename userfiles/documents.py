"""YAML and JSON documents, with the line that each value stands on."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from userfiles.errors import Fault, InputError
from userfiles.text import read_text

MAX_VALUES = 200_000
MAX_DEPTH = 30

Location = tuple[str | int, ...]

# YAML 1.1 reads `no` as false, `010` as 8, `1:30` as 90 and `1e3` as text. We read plain values by
# the rules of YAML 1.2 and JSON, which is what people mean.
_INTEGER = re.compile(r"[-+]?\d{1,18}")
_DECIMAL = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}


class WrittenInteger(int):
    """An integer that remembers its spelling, so that the name `010` stays `010`."""

    text = ""


class WrittenDecimal(float):
    """A decimal that remembers its spelling, so that the name `1.10` stays `1.10`."""

    text = ""


@dataclass(frozen=True)
class Document:
    """Plain data, and where it came from."""

    data: Any
    file: str = ""
    lines: dict[Location, int] = field(default_factory=dict)

    def fault(self, location: Sequence[str | int], cause: str, fix: str = "") -> Fault:
        """A fault at `location`, on the line of the nearest value that the file holds."""
        prefixes = (tuple(location[:end]) for end in range(len(location), -1, -1))
        line = next((self.lines[prefix] for prefix in prefixes if prefix in self.lines), None)
        path = "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in location)
        return Fault(cause, fix, self.file, line, path.lstrip("."))


def read_document(path: Path) -> Document:
    """Reads a YAML or JSON file.

    Raises:
        InputError: It does not parse, repeats a key, or exceeds the limits on size and nesting.
    """
    text = read_text(path)
    if text.lstrip().startswith("{"):
        text = text.replace("\t", " ")  # JSON may be indented with tabs; YAML may not
    try:
        root = yaml.compose(text, Loader=yaml.BaseLoader)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else None
        cause = f"not valid YAML or JSON: {', '.join(filter(None, [error.context, error.problem]))}"
        fix = "Check brackets, quotes and indentation (spaces, not tabs) here and just above."
        raise InputError(Fault(cause, fix, str(path), line)) from None
    except (yaml.YAMLError, RecursionError):
        cause = "is not a YAML or JSON text of reasonable depth"
        raise InputError(Fault(cause, "Check that it is the right file.", str(path))) from None
    if root is None:
        raise InputError(Fault("is empty", "Check that it is the right file.", str(path)))
    places = Document(None, str(path))
    return Document(_convert(root, (), places), places.file, places.lines)


def _convert(node: yaml.Node, location: Location, places: Document) -> Any:
    places.lines.setdefault(location, node.start_mark.line + 1)
    if len(places.lines) > MAX_VALUES or len(location) > MAX_DEPTH:
        cause = f"holds more than {MAX_VALUES:,} values or {MAX_DEPTH} levels, counting aliases"
        raise InputError(places.fault((), cause, "Check for an alias that repeats itself."))
    if isinstance(node, yaml.SequenceNode):
        return [_convert(item, (*location, i), places) for i, item in enumerate(node.value)]
    if isinstance(node, yaml.MappingNode):
        return _convert_mapping(node, location, places)
    return _convert_scalar(node.value, quoted=getattr(node, "style", None) is not None)


def _convert_mapping(node: yaml.Node, location: Location, places: Document) -> dict[str, Any]:
    own: dict[str, Any] = {}
    merged: dict[str, Any] = {}
    for key_node, value_node in node.value:
        key, line = key_node.value, key_node.start_mark.line + 1
        if not isinstance(key, str):
            fix = "Write `field: value`, with single braces around the entry."
            raise InputError(Fault("a field name must be plain text", fix, places.file, line))
        if key in own:
            raise InputError(Fault(f"'{key}' is given twice", "Keep one.", places.file, line))
        places.lines[(*location, key)] = line
        value = _convert(value_node, (*location, key), places)
        sources = value if isinstance(value, list) else [value]
        if key == "<<" and all(isinstance(source, dict) for source in sources):
            for source in sources:
                merged = source | merged
        else:
            own[key] = value
    return merged | own


def _convert_scalar(text: str, *, quoted: bool) -> Any:
    if quoted:
        # JSON writes characters beyond U+FFFF as two escapes, which YAML leaves apart.
        return text.encode("utf-16", "surrogatepass").decode("utf-16", "replace")
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    if not _DECIMAL.fullmatch(text):
        return text
    number = WrittenInteger(text) if _INTEGER.fullmatch(text) else WrittenDecimal(text)
    number.text = text
    return number


class _Dumper(yaml.SafeDumper):
    """Quotes every text that `read_document` or another YAML reader would take for a value."""


def _represent_text(dumper: yaml.SafeDumper, text: str) -> yaml.Node:
    is_text = isinstance(_convert_scalar(text, quoted=False), str)
    return dumper.represent_scalar("tag:yaml.org,2002:str", text, style=None if is_text else "'")


_Dumper.add_representer(str, _represent_text)


def format_document(data: dict[str, Any]) -> str:
    """YAML as people write it by hand: a line for each entry of a list."""

    def inline(value: Any) -> str:
        text = yaml.dump(
            [value], Dumper=_Dumper, default_flow_style=True, sort_keys=False, allow_unicode=True, width=10**9
        )
        return text.strip()[1:-1]

    lines = []
    for key, value in data.items():
        if isinstance(value, list) and value:
            lines += ["", f"{key}:", *(f"  - {inline(entry)}" for entry in value)]
        else:
            lines += [""] * isinstance(value, dict) + [f"{key}: {inline(value)}"]
    return "\n".join(lines) + "\n"
