"""A program that reads the xls, xlsb or ods workbook that its argument names, and writes its pickled sheets.

calamine loads whole sheets, and aborts its process if that takes more memory than there is. A small file with one far
cell is enough for that, and no size can be asked for beforehand. So it runs here, in a process with a memory limit.
This module imports nothing of Wattprint's, so that it starts quickly.
"""

import pickle
import resource
import sys
from contextlib import suppress

MAX_MEMORY = 1_000_000_000
MAX_CELLS = 5_000_000  # blank ones included
MAX_CHARACTERS = 100_000_000  # a text is stored once, however many cells repeat it

TOO_LARGE, UNREADABLE = 3, 4  # exit codes


def main() -> int:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    with suppress(ValueError):  # macOS has no such limit
        resource.setrlimit(resource.RLIMIT_AS, (MAX_MEMORY, MAX_MEMORY))
    sheets, cells, characters = [], 0, 0
    try:
        book = CalamineWorkbook.from_path(sys.argv[1])
        for each in book.sheets_metadata:
            if each.typ == SheetTypeEnum.WorkSheet:
                sheet = book.get_sheet_by_name(each.name)
                if (cells := cells + (sheet.total_height + 1) * (sheet.total_width + 1)) > MAX_CELLS:
                    return TOO_LARGE
                rows = sheet.to_python(skip_empty_area=False)
                characters += sum(len(value) for row in rows for value in row if isinstance(value, str))
                if characters > MAX_CHARACTERS:
                    return TOO_LARGE
                sheets.append((each.name, each.visible == SheetVisibleEnum.Visible, rows))
        pickle.dump(sheets, sys.stdout.buffer)
    except MemoryError:
        return TOO_LARGE
    except BaseException as error:  # a panic in Rust is no Exception
        return TOO_LARGE if "limit exceeded" in str(error) else UNREADABLE
    return 0


if __name__ == "__main__":
    sys.exit(main())
