"""What the wall logs: each order, each reply, and each request that it refuses."""

import json
import time
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

from boxlap.wall.limits import RateLimit
from controller.errors import InputError
from controller.runtime.forking import say

_LONGEST_TEXT = 200


class Journal:
    """Lines go to standard error, and as JSON to the file if there is one. A failed write stops nothing."""

    def __init__(self, path: Path | None = None) -> None:
        self._path, self._refusal_limit = path, RateLimit(per_s=1, burst=50)
        self.refusals = self._unlogged = 0
        try:
            if path:
                path.open("a").close()
        except OSError as error:
            raise InputError(str(path), f"cannot be written: {error.strerror}") from None

    def note(self, kind: str, words: str, /, **facts: object) -> None:
        now = datetime.now(UTC)
        say(
            f"{now.astimezone():%H:%M:%S} wall: "
            + "".join(each if each.isprintable() else "?" for each in words)
        )
        if self._path:
            record = {"time": now.isoformat(timespec="milliseconds"), "kind": kind, **facts}
            with suppress(OSError), self._path.open("a", encoding="utf-8") as file:
                file.write(json.dumps(record) + "\n")

    def refused(self, what: str, client: str, reason: str) -> None:
        """A flood is counted, and logged only in part, so that it cannot fill the disk."""
        self.refusals += 1
        if not self._refusal_limit.allows("", time.monotonic()):
            self._unlogged += 1
            return
        what, reason, skipped, self._unlogged = (
            what[:_LONGEST_TEXT],
            reason[:_LONGEST_TEXT],
            self._unlogged,
            0,
        )
        words = f"refused {what} from {client}: {reason}" + (f" (and {skipped} more)" if skipped else "")
        self.note("refused", words, request=what, client=client, reason=reason, unlogged_before=skipped)
