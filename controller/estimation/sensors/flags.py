"""Race control's flags, from the car and from the timing feed."""

from dataclasses import dataclass

from controller.config.cautions import Caution
from controller.model.signals import CAUTIONS, Flag


@dataclass
class FlagState:
    """Times are race times."""

    flag: Flag | None = None  # the car's or, while that is silent, the feed's
    feed_flag: Flag | None = None
    from_feed: bool = False  # the feed has called a caution that the car has not
    caution: Caution | None = None
    since_s: float | None = None  # of the latest caution
    pit_closed: bool = False
    ordered: Flag | None = None  # by the crew, in place of race control's
    reported: Flag | None = None  # the last of race control's to count

    def take(self, flag: Flag, time_s: float) -> None:
        self.flag, self.from_feed = flag, self.from_feed and flag not in CAUTIONS
        if not self.from_feed:
            self._show(flag, time_s)

    def take_second(self, flag: Flag, time_s: float) -> None:
        """The feed's, while the car has a flag of its own. Either can call a caution.

        Only a change counts, so that a feed which lags cannot draw out a caution that the car has ended.
        """
        if flag is not self.feed_flag and (self.from_feed or (flag in CAUTIONS and self.caution is None)):
            self.from_feed = flag is Flag.CHEQUERED or flag in CAUTIONS
            self._show(flag, time_s)

    def lapse(self) -> None:
        """The source of the caution has gone, and the race is evidently on again."""
        if self.ordered is None:
            self.from_feed, self.caution = False, None

    def order(self, flag: Flag | None, time_s: float) -> None:
        """None goes back to race control's."""
        self.ordered = flag
        self._act_on(flag or self.reported or Flag.GREEN, time_s)

    def _show(self, flag: Flag, time_s: float) -> None:
        # News from race control ends an order, so that a forgotten green cannot hide a safety car. A feed
        # calls every caution a yellow, which is no news to a crew that has named it.
        if flag is not self.reported and not (flag is Flag.YELLOW and self.ordered in CAUTIONS):
            self.ordered = None
        self.reported = flag
        self._act_on(self.ordered or flag, time_s)

    def _act_on(self, flag: Flag, time_s: float) -> None:
        # A race can end under a caution, and then the chequered flag hides it.
        if flag is not Flag.CHEQUERED and CAUTIONS.get(flag) is not self.caution:
            self.caution = CAUTIONS.get(flag)
            self.since_s = time_s if self.caution else self.since_s
