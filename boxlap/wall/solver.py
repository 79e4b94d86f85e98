"""The one thread in which the wall plans, so that its pages and its link never wait for a solve."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

from boxlap.wall.requests import WhatIf
from boxlap.wall.what_if import Live, WhatIfs
from controller.model.setup import Setup

_Result = TypeVar("_Result")


class Solver:
    def __init__(self, setup: Setup) -> None:
        self._what_ifs, self._thread, self.waiting = WhatIfs(setup), ThreadPoolExecutor(1, "what-if"), 0

    async def answer(self, asked: WhatIf, live: Live) -> dict[str, Any]:
        return await self._run(lambda: self._what_ifs.answer(asked, live))

    async def stop_now_s(self, live: Live) -> float | None:
        return await self._run(lambda: self._what_ifs.stop_now_s(live.planning))

    def close(self) -> None:
        self._thread.shutdown(cancel_futures=True)

    async def _run(self, job: Callable[[], _Result]) -> _Result:
        self.waiting += 1
        try:
            return await asyncio.wrap_future(self._thread.submit(job))
        finally:
            self.waiting -= 1
