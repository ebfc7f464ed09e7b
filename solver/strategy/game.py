"""The fleets that a regime leads to, where some firms choose and drivers join others."""

from collections.abc import Callable
from functools import partial

from solver.market.start import is_plain
from solver.strategy import free_entry, nash
from solver.strategy.nash import ALLOWED_GAIN, Check
from solver.strategy.players import Game
from solver.strategy.points import Explorer, Point

Note = Callable[[Point], None]
# A cold solve may close other zones than the search did, and so move the root a little.
MOST_ATTEMPTS = 3
# A firm that keeps less than this share of its revenue might do better to leave.
MARGINAL = 0.02


def play(explorer: Explorer, game: Game, note: Note) -> Check:
    """The best checked point. Its gains are the choosers', and then the entrants'."""
    point = first_point(explorer, game, note)
    if not game.entrants:
        return nash.find_nash(explorer, game.choosers, note, point)
    best = None
    for attempt in range(MOST_ATTEMPTS):
        if attempt:
            point = free_entry.follow(explorer, game.entrants, point)
        if game.choosers:
            chosen = nash.find_nash(explorer, game.choosers, note, point, _entry(explorer, game))
        else:
            chosen = Check(explorer.as_cold(point), [], [], 0.0)
        point = chosen.point
        entered = free_entry.check_break_even(explorer, game.entrants, point)
        found = Check(
            point,
            chosen.deviations + entered.deviations,
            chosen.gains + entered.gains,
            max(chosen.worst, entered.worst),
        )
        best = found if best is None or found.worst < best.worst else best
        if entered.worst <= ALLOWED_GAIN:
            break
    assert best is not None
    return best


def first_point(explorer: Explorer, game: Game, note: Note) -> Point:
    """The given fleets, and then the entrants' answer to them."""
    choice = game.allowed(explorer.model)
    if game.entrants and game.regime == "nash":
        point = free_entry.follow(explorer, game.entrants, choice)
        note(point)
        return point
    point = explorer.cold(choice)
    note(point)
    return free_entry.break_even(explorer, game.entrants, note, point) if game.entrants else point


def answer_nearby(explorer: Explorer, game: Game, afresh: bool, rough: bool = False) -> Point:
    """Climb from the given fleets, and search in full only where a firm may enter or leave.

    With `afresh`, the answer is solved again from the start wherever that could change it.
    `rough` is as for `settle`.
    """
    point = first_point(explorer, game, _ignore)
    if not game.choosers:
        return explorer.as_cold(point) if afresh else point
    entry = _entry(explorer, game)
    point = nash.settle(explorer, game.choosers, point, _ignore, entry, rough=rough)
    own = [firm for player in game.choosers for firm in player.firms]
    marginal = (point.takings.profit <= MARGINAL * point.takings.revenue)[own]
    if (game.regime != "welfare" and marginal.any()) or not point.fleet[own].all():
        return nash.find_nash(explorer, game.choosers, _ignore, point, entry).point
    if is_plain(point.state):
        return point
    # Climbing kept closed zones closed.
    return explorer.cold(point.choice) if afresh else explorer.near(point, point.choice)


def _entry(explorer: Explorer, game: Game) -> Callable[[Point], Point] | None:
    return partial(free_entry.follow, explorer, game.entrants) if game.entrants else None


def _ignore(point: Point) -> None:
    pass
