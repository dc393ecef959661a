"""XML as the same tree of objects and lists that JSON gives."""

import re
from xml.etree import ElementTree

from dockshift.model.errors import InputError
from dockshift.tables.text import decode


def parse_xml(data: bytes, name: str) -> object:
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


def _value(element: ElementTree.Element) -> object:
    text = (element.text or "").strip()
    if not len(element) and not element.attrib:
        return text
    fields: dict[str, object] = {_local(key): value for key, value in element.attrib.items()}
    if text:
        fields["value"] = text
    for child in element:
        key = _local(child.tag)
        value = _value(child)
        if not isinstance(value, dict):
            fields.setdefault(key, value)
            continue
        siblings = fields.setdefault(key, [])
        if isinstance(siblings, list):
            siblings.append(value)
    return fields


def _local(tag: str) -> str:
    return tag.rpartition("}")[2]
