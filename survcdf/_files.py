"""The service's file reader, with its options as keywords."""

from pathlib import Path

from pydantic import ValidationError

from estimation import InputError
from service import tables


def read_table(path: str | Path, **options: str | int) -> tables.Table:
    """Read a file in any format that the service takes. Its content decides which.

    `options` tell the reader what it cannot work out, as for an upload: `sheet="Data"`,
    `header_row=3`, `decimal=","`. The table's `notes` say what it decided.
    """
    try:
        chosen = tables.ReadOptions.model_validate(options)
    except ValidationError as error:
        fault = error.errors()[0]
        name, known = str(fault["loc"][0]), tables.ReadOptions.model_fields
        cause = fault["msg"] if name in known else f"the options are {', '.join(known)}"
        raise InputError(f"{name}: {cause.removeprefix('Value error, ')}.", field=name) from None
    return tables.read_table(Path(path).expanduser(), options=chosen)
