"""XML as the same tree of objects and lists that JSON gives."""

import re
from typing import Any
from xml.etree import ElementTree

from dockshift.model.errors import InputError
from dockshift.tables.text import decode


def parse_xml(data: bytes, name: str) -> Any:
    """Return a document's root, in which attributes and child elements alike are fields."""
    declared = re.match(rb"""<\?xml[^>]*encoding=["']((?:iso|windows|latin)[\w-]+)""", data, re.IGNORECASE)
    try:
        text = data.decode(declared[1].decode()) if declared else decode(data, name)
    except (LookupError, UnicodeDecodeError):
        text = decode(data, name)
    if re.search(r"(?i)<(!doctype\s+html|html)", text[:2000]):
        raise InputError(f"{name} is a web page, not a table. Download the file itself.")
    if "<!ENTITY" in text:  # a few lines of them can expand to gigabytes
        raise InputError(f"{name} defines XML entities, which are not read. Save it as CSV or JSON.")
    try:
        return _value(ElementTree.fromstring(text.lstrip()))
    except (ElementTree.ParseError, RecursionError) as error:
        raise InputError(f"{name} is not valid XML ({error}). Is it cut short?") from None


def _value(element: ElementTree.Element) -> Any:
    text = (element.text or "").strip()
    if not len(element) and not element.attrib:
        return text
    fields: dict[str, Any] = {_local(key): value for key, value in element.attrib.items()}
    if text:
        fields["value"] = text
    for child in element:
        key, value = _local(child.tag), _value(child)
        if isinstance(value, dict) and isinstance(fields.setdefault(key, []), list):
            fields[key].append(value)
        else:
            fields.setdefault(key, value)
    return fields


def _local(tag: str) -> str:
    return tag.rpartition("}")[2]
