"""What dockshift's Parquet files say of themselves, beside their rows."""

import json
from typing import Any

import pyarrow as pa

from dockshift.model.errors import InputError

METADATA_KEY = b"dockshift"


def metadata_in(schema: pa.Schema, known_format: int) -> Any:
    """Return a file's metadata, if it is of the known format."""
    try:
        metadata = json.loads(schema.metadata[METADATA_KEY])
        version = metadata["format"]
    except (KeyError, TypeError, ValueError):
        raise InputError("It lacks the metadata that dockshift writes, which other programs drop") from None
    if version != known_format:
        raise InputError(f"It has format {version!r}, but this version of dockshift reads format {known_format}")
    return metadata
