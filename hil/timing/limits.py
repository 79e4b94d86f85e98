"""How large a timing file or folder may be. Le Mans 2019 is 3 MB, 18,765 rows, 61 cars and 385 laps."""

MAX_FILE_MB = 100.0  # of a file, or of all those in a folder
MAX_ROWS = 500_000  # likewise
MAX_CARS = 2_000  # and files in a folder
MAX_LAPS = 50_000  # of one car
MAX_COLUMNS = 1_000
MAX_TITLE_ROWS = 50
MAX_UNPACKED_MB = 100.0  # all parts of a workbook
MAX_SHARED_PARTS_MB = 10.0  # a workbook's strings and styles, which are parsed whole before any row
USUAL_LAP_S = (5.0, 3000.0)  # from a short oval to well beyond the Nürburgring's full course
