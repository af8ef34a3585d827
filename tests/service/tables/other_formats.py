"""Writers of xls, ods and R files, for inputs of the tests' own."""

import io
import struct
from datetime import date

import xlwt

from tests.service.tables.spells import zipped


def xls(sheets, then=None):
    book, as_date = xlwt.Workbook(), xlwt.easyxf(num_format_str="dd/mm/yyyy")
    for name, rows in sheets.items():
        sheet = book.add_sheet(name)
        for row, cells in enumerate(rows):
            for column, cell in enumerate(cells):
                if cell == "#REF!":
                    sheet.row(row).set_cell_error(column, 0x17)
                else:
                    sheet.write(row, column, cell, *[as_date] * isinstance(cell, date))
    if then:
        then(sheet)
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


def _ods_cell(cell, repeats=1):
    kind = "date" if isinstance(cell, date) else "string" if isinstance(cell, str) else "float"
    value = {"date": f'o:date-value="{cell}"', "string": "", "float": f'o:value="{cell}"'}[kind]
    filled = "/>" if cell is None else f'o:value-type="{kind}" {value}><x:p>{cell}</x:p>'
    closing = "" if cell is None else "</t:table-cell>"
    return f'<t:table-cell t:number-columns-repeated="{repeats}" {filled}{closing}'


def ods(sheets, repeated=(1, 1, None)):
    """Each sheet ends with one cell, `repeated` over rows and columns."""
    rows, columns, cell = repeated
    end = f'<t:table-row t:number-rows-repeated="{rows}">{_ods_cell(cell, columns)}</t:table-row>'
    tables = "".join(
        f'<t:table t:name="{name}">'
        + "".join(f"<t:table-row>{''.join(map(_ods_cell, row))}</t:table-row>" for row in sheet)
        + f"{end}</t:table>"
        for name, sheet in sheets.items()
    )
    spaces = " ".join(
        f'xmlns:{short}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for short, name in (("o", "office"), ("t", "table"), ("x", "text"))
    )
    content = f"<o:document-content {spaces}><o:body>{tables}</o:body></o:document-content>"
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped({"mimetype": kind, "content.xml": content})


def _ints(*numbers):
    return struct.pack(f">{len(numbers)}i", *(-(2**31) if n is None else n for n in numbers))


def _string(text):
    return _ints(9, -1) if text is None else _ints(0x8009, len(text.encode())) + text.encode()


def _pairs(items):
    tagged = (_ints(0x402, 1) + _string(name) + _object(item) for name, item in items.items())
    return b"".join(tagged) + _ints(254)


def _object(item):
    """A list is a vector, a dict a data frame, a range 1:n; a tuple adds attributes."""
    if isinstance(item, range):
        name = _ints(238, 2, 1) + _string("compact_intseq") + _ints(254)
        return name + _object([float(len(item)), float(item.start), float(item.step)]) + _ints(254)
    if isinstance(item, dict):
        columns = b"".join(map(_object, item.values()))
        attributes = _pairs({"names": list(item), "class": ["data.frame"]})
        return _ints(0x313, len(item)) + columns + attributes
    values, attributes = item if isinstance(item, tuple) else (item, {})
    if isinstance(values[0], str):
        kind, body = 16, b"".join(map(_string, values))
    elif isinstance(values[0], float):
        kind, body = 14, struct.pack(f">{len(values)}d", *values)
    else:
        kind, body = 13, _ints(*values)
    if not attributes:
        return _ints(kind, len(values)) + body
    return _ints(kind | 0x200, len(values)) + body + _pairs(attributes)


def r_file(item=None, **workspace):
    """What saveRDS(item) or save(...) writes, uncompressed."""
    header = b"X\n" + _ints(2, 0x40300, 0x20300)
    return b"RDX2\n" + header + _pairs(workspace) if workspace else header + _object(item)
