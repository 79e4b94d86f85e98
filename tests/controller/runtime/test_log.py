import errno
import os
from contextlib import closing

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from controller.errors import InputError
from controller.links.events import Chunk, Frame, Link
from controller.runtime.log.reader import check_log, events_in, last_record, read_records
from controller.runtime.log.writer import LogWriter


@pytest.fixture(scope="module")
def content(tmp_path_factory):
    path = tmp_path_factory.mktemp("log") / "log.jsonl"
    with closing(LogWriter(path)) as writer:
        for number in range(5):
            writer.write("state", number=number)
    return path.read_bytes()


@settings(max_examples=40)
@given(st.data())
def test_log_cut_anywhere_keeps_its_whole_records_and_can_be_appended_to(content, tmp_path_factory, data):
    path, cut = (
        tmp_path_factory.mktemp("cut") / "log.jsonl",
        content[: data.draw(st.integers(0, len(content)))],
    )
    path.write_bytes(cut + b"\0" * data.draw(st.sampled_from([0, 512])) * cut.endswith((b"\n", b",")))
    whole = [number for number in range(5) if b'"number":%d}' % number in cut]
    assert (last_record(path, "state") or {}).get("number") == max(whole, default=None)
    with closing(LogWriter(path)) as writer:
        writer.write("state", number=9)
    assert [record["number"] for record in read_records(path, "state")] == [*whole, 9]
    assert path.read_bytes().startswith(cut)


def test_inputs_come_back_byte_for_byte(tmp_path):
    events = [Frame(1.5, 0x1ABCDEF0, True, b"\xff\x00"), Chunk(2.000001, Link.GPS, bytes(range(256)))]
    with closing(LogWriter(tmp_path / "log")) as writer:
        writer.write_events(events)
    assert list(events_in(tmp_path / "log")) == events


def test_full_disk_loses_records_and_raises_nothing(tmp_path, monkeypatch):
    def full(descriptor, data):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr("controller.runtime.log.writer.os.write", full)
    with closing(LogWriter(tmp_path / "log")) as writer:
        writer.write("state", number=1)
    assert (writer.lost, writer.error) == (2, "No space left on device")


@pytest.mark.parametrize(
    ("text", "cause"),
    [("lap,time\n", "is not a Boxlap log"), ('{"kind":"start","format":3}\n', "has format 3")],
)
def test_other_files_are_not_appended_to(tmp_path, text, cause):
    (tmp_path / "log").write_text(text)
    with pytest.raises(InputError, match=cause):
        check_log(tmp_path / "log")
