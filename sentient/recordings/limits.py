"""How much a file may hold. Each limit lies far above real use; beyond it a file is refused at once."""

FILE_BYTES = 64 * 2**30
LINE_BYTES = 2**20
COLUMNS = 4096
HEAD_LINES = 2000
"""The lines that may stand above a table's numbers."""
PLATES = 256
WORKBOOK_BYTES = 2**30
"""What an xlsx file or a zip archive may unpack to."""
EXPORT_FILES = 64
"""The tables in the folder or archive of one recording."""
ROWS_BYTES = 64 * 2**20
"""The size of a table that is read whole, such as a list of labels."""
FORCE_N = 1e6
"""No floor reports more. A larger number is damage, or has the wrong unit."""
PLACE_M = 1e4
"""A centre of pressure further from the origin is a program's way to say that there is none."""
