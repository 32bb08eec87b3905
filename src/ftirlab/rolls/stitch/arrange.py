"""Which tile follows which, and how each must be turned or stretched to fit.

Tiles that join as they were given are left so. Otherwise they form pieces, whose ends are tried
against each other: as they are, and then with ever less likely mistakes undone.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from itertools import combinations, pairwise, product

import numpy as np

from ftirlab.core.arrays import Array
from ftirlab.core.errors import InputError
from ftirlab.core.notice import Notice
from ftirlab.rolls.stitch import poses
from ftirlab.rolls.stitch.geometry import motion, moved
from ftirlab.rolls.stitch.register import Match, register, stretch_between
from ftirlab.rolls.stitch.tile import Sketch, Tile, is_blank, sketch, sketch_scale

_SURE_JOIN = 0.9  # halfway from the least quality that is accepted to a perfect one
# Among many tries, a sliver with a level trace fits by chance. So a join that nobody asked for
# needs more. Of the tenth that users are told to overlap, tilt and cropping take a part.
_LEAST_OVERLAP, _LEAST_AGREEMENT = 0.07, 0.7
_LEAST_MIRRORED_OVERLAP = 0.15  # a line is its own mirror image, and scanners seldom mirror
_SLIVER = 0.06  # even between tiles that were given side by side, less overlap is doubted
_NOTABLE_STRETCH = 0.004  # less is lost in the uncertainty of a depth
_SKETCHES_KEPT = 12  # this only bounds the memory
_FEW_PIECES = 4  # among more, two mistakes in one tile would take minutes to look for


@dataclass(frozen=True, eq=False)
class Arrangement:
    """Each tile matches the one before. ``order`` has their numbers as they were given."""

    tiles: list[Tile]
    matches: list[Match]
    order: list[int]
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class _Member:
    """A scan in a piece. ``place`` takes the file's pixels to those of the piece."""

    number: int
    pose: Array
    place: Array


_Piece = list[_Member]
_Fitted = tuple[Array, Array] | None
"""How to pose the second member's piece further, and the motion from its scan to the first's."""
_Fit = Callable[[_Member, _Member], _Fitted]


def arrange(scans: list[Tile]) -> Arrangement:
    if len(scans) == 1:
        return Arrangement(scans, [], [0])
    table = _Table(scans)
    given = [_Member(number, poses.AS_IT_IS, motion()) for number in range(len(scans))]
    matches = [table.match(*pair) for pair in pairwise(given)]
    if all(matches):
        # Even a weak join stands, so that the picture under a project's edits never changes.
        doubts = [_doubt_about(table, *pair) for pair in pairwise(given)]
        found, order = list(filter(None, matches)), list(range(len(scans)))
        return Arrangement(scans, found, order, tuple(filter(None, doubts)))

    # If nothing joins, the whole roll may run from top to bottom.
    members = [replace(member, pose=poses.QUARTER_TURNS[1]) for member in given]
    if any(matches) or not table.proves(members[0], members[1]):
        members = [table.levelled(member) for member in given]
    runs = _runs(table, members)
    _refuse_blank(table, [run[0] for run in runs if len(run) == 1])
    pieces = _joined(table, runs)
    if len(pieces) > 1:
        raise InputError(_why_apart(table, pieces))
    members = _in_order(table, _mostly_as_given(pieces[0]))
    matches = [table.match(*pair) for pair in pairwise(members)]
    if not all(matches):
        cuts = [0, *(at + 1 for at, match in enumerate(matches) if not match), len(members)]
        raise InputError(_why_apart(table, [members[a:b] for a, b in pairwise(cuts)]))
    return Arrangement(
        [table.tile(member) for member in members],
        list(filter(None, matches)),
        [member.number for member in members],
        (
            *_notices(scans, members),
            *filter(None, (_doubt_about(table, *pair) for pair in pairwise(members))),
        ),
    )


class _Table:
    """The scans in any pose, and how they match. Nothing is worked out twice."""

    def __init__(self, scans: list[Tile]) -> None:
        self.scans, self._scale = scans, sketch_scale(scans)
        self.is_ruled = any(scan.ruling for scan in scans)
        self._tiles: dict[tuple[float, ...], Tile] = {}
        self._matches: dict[tuple[Tile, Tile], Match | None] = {}
        self._stretches: dict[tuple[Tile, Tile], tuple[float, float] | None] = {}
        self._sketch = lru_cache(_SKETCHES_KEPT)(sketch)

    def tile(self, member: _Member) -> Tile:
        key = (member.number, *member.pose.round(6).ravel())
        if key not in self._tiles:
            self._tiles[key] = poses.posed(self.scans[member.number], member.pose)
        return self._tiles[key]

    def sketch(self, member: _Member) -> Sketch:
        return self._sketch(self.tile(member), self._scale)

    def match(self, first: _Member, second: _Member) -> Match | None:
        key = self.tile(first), self.tile(second)
        if key not in self._matches:
            self._matches[key] = register(self.sketch(first), self.sketch(second))
        return self._matches[key]

    def stretch(self, first: _Member, second: _Member) -> Array | None:
        """The pose that would fit the second to the first, if they differ in size."""
        key = self.tile(first), self.tile(second)
        if key not in self._stretches:
            self._stretches[key] = stretch_between(self.sketch(first), self.sketch(second))
        factors = self._stretches[key]
        return None if factors is None else np.diag(factors)

    def link(self, first: _Member, second: _Member, least: float = _SURE_JOIN) -> Array | None:
        """From the second scan's pixels to the first's."""
        match = self.match(first, second)
        if match is None or match.quality < least:
            return None
        from_first, from_second = (self.tile(each).from_scan for each in (first, second))
        return np.asarray(np.linalg.inv(from_first) @ match.to_first @ from_second)

    def proves(self, first: _Member, second: _Member, overlap: float = _LEAST_OVERLAP) -> bool:
        """Whether they join beyond doubt. In the right pose, ruled paper shows its ruling."""
        if self.is_ruled and not (self.tile(first).ruling and self.tile(second).ruling):
            return False
        match = self.match(first, second)
        return bool(
            match
            and match.quality >= _SURE_JOIN
            and match.overlap >= overlap
            and match.agreement >= _LEAST_AGREEMENT
        )

    def levelled(self, member: _Member) -> _Member:
        scan = self.scans[member.number]
        if scan.ruling or not self.is_ruled:
            return member
        turn = poses.levelling(scan)
        return member if turn is None else replace(member, pose=turn)


def _runs(table: _Table, members: list[_Member]) -> list[_Piece]:
    """Tiles that surely join in the order given."""
    pieces: list[_Piece] = []
    for member in members:
        link = table.link(pieces[-1][-1], member) if pieces else None
        if link is None:
            pieces.append([replace(member, place=table.tile(member).from_scan)])
        else:
            pieces[-1].append(replace(member, place=pieces[-1][-1].place @ link))
    return pieces


def _joined(table: _Table, pieces: list[_Piece]) -> list[_Piece]:
    """After each join the likeliest mistakes are tried again, since the ends have changed."""
    while len(pieces) > 1:
        for fit, first, second in _tries(table, pieces):
            if merged := _merged(table, first, second, fit):
                pieces = [
                    merged if each is first else each for each in pieces if each is not second
                ]
                break
        else:
            break
    return pieces


def _tries(table: _Table, pieces: list[_Piece]) -> Iterator[tuple[_Fit, _Piece, _Piece]]:
    def distance(pair: tuple[_Piece, _Piece]) -> int:
        return min(abs(one.number - other.number) for one, other in product(*pair))

    pairs = sorted(combinations(pieces, 2), key=distance)
    near = [pair for pair in pairs if distance(pair) == 1 or len(pieces) <= _FEW_PIECES]
    changed = [partial(_fit_changed, table, change) for change in poses.CHANGES]
    as_it_is, half_turn, *rarer = changed
    if not table.is_ruled:  # each try then has to search for the tilt too
        rarer = []
    for fit, among in (
        (as_it_is, pairs),
        (half_turn, near),
        (partial(_fit_stretched, table), near),
        *((fit, near) for fit in rarer),
        # Either of two tiles may be the one that lies on its side.
        *((fit, [pair[::-1] for pair in near]) for fit in rarer[-2:]),
        (partial(_fit_weakly, table), near),
    ):
        yield from ((fit, *pair) for pair in among)


def _fit_changed(table: _Table, change: Array, first: _Member, second: _Member) -> _Fitted:
    trial = replace(second, pose=change @ second.pose)
    is_mirror = np.linalg.det(change) < 0
    proven = table.proves(first, trial, _LEAST_MIRRORED_OVERLAP if is_mirror else _LEAST_OVERLAP)
    link = table.link(first, trial) if proven else None
    return None if link is None else (change, link)


def _fit_stretched(table: _Table, first: _Member, second: _Member) -> _Fitted:
    if (change := table.stretch(first, second)) is None:
        return None
    # Of a large stretch, the first estimate sees only the middle.
    rest = table.stretch(first, replace(second, pose=change @ second.pose))
    return _fit_changed(table, change if rest is None else rest @ change, first, second)


def _fit_weakly(table: _Table, first: _Member, second: _Member) -> _Fitted:
    """Tiles that were given side by side, and the same way up, have the benefit of the doubt."""
    if abs(first.number - second.number) != 1 or np.abs(first.pose - second.pose).max() > 0.5:
        return None
    link = table.link(first, second, least=0)
    return None if link is None else (poses.AS_IT_IS, link)


def _merged(table: _Table, first: _Piece, second: _Piece, fit: _Fit) -> _Piece:
    """Empty if they fit neither at their ends nor where they were given side by side."""
    pairs = [pair for pair in product(first, second) if abs(pair[0].number - pair[1].number) == 1]
    for one, other in dict.fromkeys([*pairs, *product(_ends(table, first), _ends(table, second))]):
        if found := fit(one, other):
            change, link = found
            to_first = one.place @ link @ np.linalg.inv(other.place)
            return first + [
                _Member(each.number, change @ each.pose, to_first @ each.place) for each in second
            ]
    return []


def _column(table: _Table, member: _Member) -> float:
    return float(moved(member.place, table.scans[member.number].centre)[0])


def _ends(table: _Table, piece: _Piece) -> list[_Member]:
    ordered = sorted(piece, key=lambda member: _column(table, member))
    return ordered[:1] + ordered[1:][-1:]


def _in_order(table: _Table, piece: _Piece) -> _Piece:
    """Along the roll, in the direction that most of the tiles were given in."""
    ordered = sorted(piece, key=lambda member: _column(table, member))
    rising = sum(np.sign(b.number - a.number) for a, b in combinations(ordered, 2))
    return ordered if rising >= 0 else ordered[::-1]


def _mostly_as_given(piece: _Piece) -> _Piece:
    """The fault lies with the few. A quarter turn stays, since a roll must run sideways."""

    def agreement(member: _Member) -> tuple[int, int]:
        alike = (np.allclose(member.pose, other.pose, atol=0.001) for other in piece)
        return sum(alike), -member.number

    upright = [member for member in piece if abs(member.pose[0, 1]) < 1e-9]
    if not upright:
        return piece
    undo = np.linalg.inv(max(upright, key=agreement).pose)

    def pose(member: _Member) -> Array:
        result = undo @ member.pose
        return poses.AS_IT_IS if np.allclose(result, poses.AS_IT_IS, atol=0.001) else result

    return [replace(member, pose=pose(member)) for member in piece]


def _doubt_about(table: _Table, first: _Member, second: _Member) -> Notice | None:
    one, other = (table.scans[each.number].name for each in (first, second))
    if (match := table.match(first, second)) and match.quality >= _SURE_JOIN:
        if match.overlap < _SLIVER:
            text = (
                f"{one} and {other} share only {match.overlap:.0%} of their width, and so little "
                "can fit by chance. Check that no tile is missing between them."
            )
            return Notice(text, "narrow-join", "roll")
        if abs(match.widening - 1) < _NOTABLE_STRETCH:
            return None
        closer = table.stretch(first, second)  # which looks further afield
        widening = match.widening if closer is None else closer[1, 1]
        fault = poses.describe_pose(np.diag([1, widening]))
        outcome = "The ruling can take that out" if table.is_ruled else "Its depths are off by that"
        return Notice(f"Beside {one}, {other} {fault}. {outcome}.", "tile-stretched", "roll")
    text = f"{one} and {other} match only weakly"
    if (stretch := table.stretch(first, second)) is not None:
        text += f": beside the first, the second {poses.describe_pose(stretch)}"
    return Notice(f"{text}. Check their join in the overlay.", "weak-join", "roll")


def _notices(scans: list[Tile], members: _Piece) -> tuple[str, ...]:
    faults = {scans[each.number].name: poses.describe_pose(each.pose) for each in members}
    if len(set(faults.values())) == 1:
        faults = {"Every tile": faults.popitem()[1]}
    notices = [
        Notice(f"{name} {fault}. That was undone.", "tile-mended", "roll")
        for name, fault in faults.items()
        if fault
    ]
    if any(first.number > second.number for first, second in pairwise(members)):
        names = ", ".join(scans[member.number].name for member in members)
        text = f"The tiles were not given in their order, and were joined as {names}."
        notices.append(Notice(text, "tile-order", "roll"))
    return tuple(notices)


def _refuse_blank(table: _Table, lone: list[_Member]) -> None:
    if blank := [table.scans[each.number].name for each in lone if is_blank(table.sketch(each))]:
        names = " and ".join(blank)
        raise InputError(f"Nothing is drawn on {names}. Leave that out, or scan it again.")


def _why_apart(table: _Table, pieces: list[_Piece]) -> str:
    ordered = sorted((_in_order(table, piece) for piece in pieces), key=lambda p: p[0].number)
    runs = [[table.scans[member.number] for member in piece] for piece in ordered]
    lone = [piece[0] for piece in ordered if len(piece) == 1]
    *others, longest = sorted(runs, key=len)
    numbers = sorted(member.number for member in max(ordered, key=len))
    if len(runs) == 2 and len(others[0]) == 1 and numbers[0] < lone[0].number < numbers[-1]:
        return (
            f"{others[0][0].name} overlaps no other tile, while {longest[0].name} to "
            f"{longest[-1].name} join without it. Is it of another roll? Leave it out."
        )
    gaps = [(first[-1], second[0]) for first, second in pairwise(runs)]
    message = (
        f"{'; '.join(f'{a.name} and {b.name} do not overlap' for a, b in gaps)}. They fit no "
        "better in another order, turned, mirrored or stretched. So a tile is missing between "
        "them, or they share less than a tenth, or too little is drawn there. Scan that stretch "
        "and add it, or digitize the pieces apart."
    )
    for first, second in gaps:
        heights = first.pixels.height, second.pixels.height
        if max(heights) > 1.1 * min(heights):
            sizes = f"They are {heights[0]} and {heights[1]} px tall: is the resolution the same?"
            return f"{message} {sizes}"
    return message
