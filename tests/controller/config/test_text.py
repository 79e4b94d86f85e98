from pathlib import Path

import pytest

from controller.config.text import decode, read_text
from controller.errors import InputError

SOURCE = Path("file.txt")


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_same_text_comes_from_every_encoding(encoding):
    assert decode("Nürburgring;1\n".encode(encoding), SOURCE) == "Nürburgring;1\n"


def test_stray_windows_byte_does_not_spoil_the_utf8_around_it():
    assert decode("Nürburgring, Portimão, ".encode() + "Lédenon".encode("cp1252"), SOURCE) == (
        "Nürburgring, Portimão, Lédenon"
    )


def test_line_ends_become_newlines_and_a_dos_end_mark_goes():
    assert decode(b"a\r\nb\rc\n\x1a", SOURCE) == "a\nb\nc\n"


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b" \n", "is empty"),
        (b"x" * 1001, "larger than the limit of 0.001 MB"),
        (b"binary data\0", "is not a text file"),
        (b"\xff\xfea", "is not readable text"),
    ],
    ids=["empty", "large", "binary", "cut off"],
)
def test_unusable_file_is_refused_with_the_cause(tmp_path, data, message):
    path = tmp_path / "file.txt"
    path.write_bytes(data)
    with pytest.raises(InputError, match=message):
        read_text(path, 0.001)


def test_missing_file_is_refused_by_name(tmp_path):
    with pytest.raises(InputError, match=r"absent\.txt: cannot be read"):
        read_text(tmp_path / "absent.txt", 1)
