"""From a logger's file of any kind to a log."""

from pathlib import Path

from codegen.telemetry.log import LIMIT_MB, Log
from codegen.telemetry.logger_csv import read_logger_csv
from codegen.telemetry.nmea import read_nmea
from codegen.telemetry.vbo import read_vbo
from controller.config.text import read_text

NMEA_SUFFIXES = (".nmea", ".nma", ".gps", ".log")


def load_log(path: Path) -> Log:
    """A VBO or NMEA file by its suffix; any other is read as a table."""
    suffix = path.suffix.lower()
    if suffix in NMEA_SUFFIXES:
        return read_nmea(path)
    reader = read_vbo if suffix == ".vbo" else read_logger_csv
    return reader(read_text(path, LIMIT_MB), path)
