"""What each frame's result rests on, and which results are out of date.

This needs only the frames' headings. So a player can learn what any frame of a long recording
needs without analysing the others, and get the result that a replay of all of them gives.
"""

from collections import deque
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, TypeAlias

from ftirlab.analysis.calibration.views import count_distinct
from ftirlab.core.frame import Frame, FrameHeading

MOST_LABELS = 200
"""The last result is remembered for this many labels, so that memory stays flat."""

# One background may serve any number of samples, so the newest ones outlast the other labels.
# This is more scenes than a bench has, and leaves most of the room to results.
_LASTING_BACKGROUNDS = 20

# Frames wait for the next calibration, to have the drift interpolated. Both limits hold more than
# the half hour between two calibrations of a usual monitor.
_MOST_WAITING_BYTES = 128 * 2**20
_MOST_WAITING_FRAMES = 2000

SERIES = "series"
"""In place of a stage's name, marks the partner that is the first sample of a frame's series."""

# A slow fit may start from that of its series' first frame. Unlike the frame just before, that is
# the same live, where frames are skipped, and in any replay. A new series begins this often, so
# that a start that has become a poor one costs time for only so long.
_SERIES_LENGTH = 100

Needs: TypeAlias = Callable[
    [FrameHeading, Sequence[FrameHeading]], Iterable[tuple[str, FrameHeading]]
]
"""Given a frame and the earlier ones, newest first: which of those each stage needs for it."""


@dataclass(frozen=True, eq=False)
class Context:
    """One frame, and all that its result rests on.

    Attributes
    ----------
    position
        How many frames came before it.
    changes
        How many changes of settings came before this result.
    partners
        The other frames that it needs, such as its background, each with the stage that does.
    """

    position: int
    heading: FrameHeading
    frame: Frame | None
    changes: int = 0
    rounds: "Bracket | None" = None
    partners: tuple[tuple[str, "Context"], ...] = ()

    @property
    def first_of_series(self) -> "Context | None":
        """Of a sample; it may be this one."""
        if self.heading.role != "sample":
            return None
        return next((each for name, each in self.partners if name == SERIES), self)

    def with_partners(self) -> list["Context"]:
        """Those that it needs come before it."""
        return _with_partners([self])


@dataclass(frozen=True, eq=False)
class Round:
    """The blackbody frames of one calibration. With only two temperatures, it takes the
    detector's non-linearity from its ``lender``."""

    start: int
    views: tuple[Context, ...]
    lender: "Round | None" = None

    @cached_property
    def temperatures(self) -> int:
        return count_distinct([state for view in self.views if (state := view.heading.blackbody)])

    @cached_property
    def time(self) -> float | None:
        times = [view.heading.time for view in self.views if view.heading.time is not None]
        return sum(times) / len(times) if times else None


class Bracket(NamedTuple):
    """The round that calibrates a frame, and the one on its other side in time, if any.

    The round ``before`` its own shows how fast the instrument drifts.
    """

    own: Round
    other: Round | None = None
    before: Round | None = None

    def views(self) -> list[Context]:
        rounds = [each for round_ in self if round_ for each in (round_.lender, round_) if each]
        return [view for each in rounds for view in each.views]


@dataclass
class History:
    """A frame *stands* until another with its label, role and scene takes its place.

    The results of standing frames are always current. Others are done again only while they wait
    for the next calibration. Once more than `MOST_LABELS` would stand, it has ``overflowed``.
    """

    needs: Needs = lambda frame, earlier: ()
    interpolating: bool = True
    keeps_saved: bool = False
    """Whether frames from before the first round keep the saved calibration that they got."""
    revising: bool = True
    changes: int = 0
    overflowed: bool = False
    _count: int = 0
    _rounds: list[Round] = field(default_factory=list)
    _standing: dict[tuple[str, str, str], Context] = field(default_factory=dict)
    _waiting: deque[Context] = field(default_factory=deque)
    _new_views: bool = False
    _untidy: bool = False

    @property
    def standing(self) -> list[Context]:
        """Oldest first, without the blackbodies."""
        return list(self._standing.values())

    @property
    def has_blackbodies(self) -> bool:
        return bool(self._rounds)

    def in_force(self) -> Round | None:
        """The round that would calibrate the next frame."""
        return next((each for each in reversed(self._rounds) if each.temperatures >= 2), None)

    def may_redo(self, position: int) -> bool:
        """Whether the result of the frame at this position can still change."""
        in_play = _with_partners([*self.standing, *self._waiting])
        return any(each.position == position for each in in_play)

    def views_in_use(self) -> list[Context]:
        """The blackbody frames behind the standing results, and those that the next would get."""
        return self._views_behind(_with_partners(self.standing))

    def references(self) -> list[Context]:
        """The frames in force for those to come, oldest first: blackbodies and backgrounds."""
        backgrounds = [each for each in self.standing if each.heading.role == "background"]
        return _in_order([*backgrounds, *self._views_behind(backgrounds)])

    def add(self, heading: FrameHeading, frame: Frame | None) -> Context:
        """Call `outdated` first, unless the frame is of a blackbody."""
        position, self._count = self._count, self._count + 1
        context = Context(position, heading, frame, self.changes)
        if heading.role == "blackbody":
            self._add_view(context)
            return context
        if self._untidy:
            self._forget_what_is_settled()
        partners = self._series(heading) + self._partners(context, self.standing[::-1])
        context = replace(context, rounds=self._bracket(context), partners=partners)
        self._stand(context)
        if self.revising and not self._is_settled(context):
            self._waiting.append(context)
            most = min(_MOST_WAITING_FRAMES, _MOST_WAITING_BYTES // max(heading.size, 1))
            while len(self._waiting) > most:
                self._waiting.popleft()
        return context

    def again(self, frames: Iterable[Frame]) -> list[Context]:
        """What to do for frames that a stage wants again, so that the standing ones still stand."""
        wanted = [each for frame in frames for each in self._context_of(frame).with_partners()]
        if all(self._standing.get(each.heading.identity) is each for each in wanted):
            return wanted
        return [*wanted, *_with_partners(self.standing)]

    def outdated(self) -> list[Context]:
        """What the blackbodies since the last call make necessary, in the order to do it in."""
        if not (self._new_views and self.revising):
            return []
        self._new_views = False
        stale: set[Context] = set()
        for each in _with_partners([*self._waiting, *self.standing]):
            if self._has_new_rounds(each) or any(other in stale for _, other in each.partners):
                stale.add(each)
        waiting = [each for each in self._waiting if each in stale]
        return self._renewed([*waiting, *self.standing]) if stale else []

    def note_change(self) -> list[Context]:
        """The settings have changed: all that must be done again, the blackbodies first."""
        self.changes += 1
        standing = self.standing
        for place, context in enumerate(standing):
            needed = [each for name, each in context.partners if name != SERIES]
            candidates = _in_order([*standing[:place], *needed])
            latest = {each.heading.identity: each for each in candidates}
            earlier = _in_order(latest.values())[::-1]
            series = tuple(each for each in context.partners if each[0] == SERIES)
            partners = series + self._partners(context, earlier)
            self._standing[context.heading.identity] = replace(context, partners=partners)
        # Also a round that serves no frame now: a blackbody that is measured again moves the time
        # of its round, and so can bring the one before back into use.
        views = _in_order(view for each in self._rounds for view in Bracket(each).views())
        return [*views, *self._renewed(self.standing)]

    def _context_of(self, frame: Frame) -> Context:
        """If the frame is forgotten, it counts as the newest."""
        known = [*self.standing, *self._waiting, *self.views_in_use()]
        if found := next((each for each in known if each.frame is frame), None):
            return found
        context = Context(self._count, FrameHeading.of(frame), frame, self.changes)
        return replace(context, rounds=self._bracket(context))

    def _add_view(self, view: Context) -> None:
        if view.heading.blackbody is None:
            return
        last = self._rounds[-1] if self._rounds else None
        if last and last.views[0].heading.calibration_round == view.heading.calibration_round:
            self._rounds.pop()
            views = {each.heading.label: each for each in (*last.views, view)}
            made = Round(last.start, tuple(views.values())[-MOST_LABELS:])
        else:
            made = Round(view.position, (view,))
        lender = self._lender() if made.temperatures < 3 else None
        self._rounds.append(replace(made, lender=lender))
        self._new_views = self._untidy = True

    def _lender(self) -> Round | None:
        last = self.in_force()
        return last if last is None or last.temperatures >= 3 else last.lender

    def _bracket(self, context: Context) -> Bracket | None:
        usable = [each for each in self._rounds if each.temperatures >= 2]
        before = [each for each in usable if each.start < context.position]
        after = usable[len(before) :]
        if not before:
            return Bracket(after[0]) if after and not self.keeps_saved else None
        own, time = before[-1], context.heading.time
        if time is None or own.time is None:
            return Bracket(own)
        others = before[-2:-1] if time < own.time else after[:1]
        other = next((each for each in others if each.time is not None), None)
        return Bracket(own, other, next(iter(before[-2:-1]), None))

    def _partners(
        self, context: Context, earlier: Sequence[Context]
    ) -> tuple[tuple[str, Context], ...]:
        by_heading = {each.heading: each for each in earlier}
        needed = self.needs(context.heading, list(by_heading))
        return tuple((stage, by_heading[heading]) for stage, heading in needed)

    def _series(self, heading: FrameHeading) -> tuple[tuple[str, Context], ...]:
        before = self._standing.get(heading.identity)
        first = before and before.first_of_series
        if first and first.heading.index // _SERIES_LENGTH == heading.index // _SERIES_LENGTH:
            return ((SERIES, first),)
        return ()

    def _stand(self, context: Context) -> None:
        self._standing.pop(context.heading.identity, None)
        self._standing[context.heading.identity] = context
        if len(self._standing) > MOST_LABELS:
            backgrounds = [each for each in self.standing if each.heading.role == "background"]
            needed = [*backgrounds[-_LASTING_BACKGROUNDS:], *(each for _, each in context.partners)]
            lasting = {each.heading.identity for each in needed}
            del self._standing[min(self._standing, key=lambda key: key in lasting)]
            self.overflowed = True

    def _has_new_rounds(self, context: Context) -> bool:
        before, now = context.rounds, self._bracket(context)
        if before and now and not self.interpolating:
            return before.own is not now.own
        return before != now

    def _is_settled(self, context: Context) -> bool:
        """Whether no calibration to come can better it."""
        if context.rounds is None:
            return self.keeps_saved
        untimed = context.heading.time is None or context.rounds.own.time is None
        latest = self.in_force()
        followed = latest is not None and latest.start > context.position
        return untimed or followed or not self.interpolating

    def _renewed(self, contexts: list[Context]) -> list[Context]:
        """Standing frames come along, so that the stages end up remembering those."""
        new: dict[int, Context] = {}
        for each in _in_order([*_with_partners(contexts), *contexts]):
            partners = tuple((stage, new[other.position]) for stage, other in each.partners)
            new[each.position] = replace(
                each, changes=self.changes, rounds=self._bracket(each), partners=partners
            )
        self._standing = {key: new[each.position] for key, each in self._standing.items()}
        self._waiting = deque(new.get(each.position, each) for each in self._waiting)
        return list(new.values())

    def _forget_what_is_settled(self) -> None:
        self._untidy = False
        self._waiting = deque(each for each in self._waiting if not self._is_settled(each))
        brackets = map(self._bracket, _with_partners([*self.standing, *self._waiting]))
        usable = [each for each in self._rounds if each.temperatures >= 2]
        used = {each for bracket in brackets for each in bracket or ()}
        used |= {*usable[-2:], *self._rounds[-1:]}
        self._rounds = [each for each in self._rounds if each in used]

    def _views_behind(self, contexts: Iterable[Context]) -> list[Context]:
        """Also those of the round in force, and of one that is being measured."""
        usable = [each for each in self._rounds if each.temperatures >= 2]
        latest = [*usable[-2:], *self._rounds[-1:]]
        brackets = {*filter(None, map(self._bracket, contexts)), *map(Bracket, latest)}
        return _in_order(view for bracket in brackets for view in bracket.views())


def _with_partners(contexts: Iterable[Context]) -> list[Context]:
    """Each once, oldest first. A chain of needs may be as long as the run, so no recursion."""
    found, unseen = dict[Context, None](), list(contexts)
    while unseen:
        if (context := unseen.pop()) not in found:
            found[context] = None
            unseen += (partner for _, partner in context.partners)
    return sorted(found, key=lambda each: each.position)


def _in_order(contexts: Iterable[Context]) -> list[Context]:
    """Each frame once. Where one is given twice, the last counts."""
    by_position = {each.position: each for each in contexts}
    return [by_position[position] for position in sorted(by_position)]
