"""How large a timing file may be. Le Mans 2019 is 3 MB, 18,765 rows, 61 cars and 385 laps."""

MAX_FILE_MB = 100.0
MAX_ROWS = 500_000
MAX_CARS = 2_000
MAX_LAPS = 50_000  # of one car
MAX_COLUMNS = 1_000  # of a worksheet
MAX_UNPACKED_MB = 100.0  # all parts of a workbook
MAX_SHARED_PARTS_MB = 10.0  # a workbook's strings and styles, which are parsed whole before any row
