"""Which zones a firm should leave, and which it might serve again, by each zone's own curve."""

import numpy as np
from scipy.special import expit

from solver.arrays import Flags, Floats
from solver.market.clearing.levels import WORK_ROWS, Curves, find_folds
from solver.market.clearing.state import MOST_CAPTIVE, Market

# A zone closes when its shortfall is this many times what may still move.
SURE = 2
# It must also have this share of the firm's worst shortfall, or the second outright: closing the
# worst frees cabs that may save the rest.
NEAR_WORST, HOPELESS = 0.25, 0.5
# After this many passes with a shortfall but no closing, the weakest zone closes anyway.
MOST_WAITING = 8
# How much waiting lowers ln(riders) in a zone that starts out served, and in one that reopens.
GENEROUS, REOPENED = 0.25, 0.75
# A zone reopens this far below the usual pull, so that it does not drain its neighbours at once.
SHY = 3
# Shares of the fold's cabs at which a closed zone's margin is tried: rivals move its best point.
NEAR_FOLD = (1.0, 0.85, 0.7)
# Where one firm has nearly all the trips, riders hardly respond to waits and a curve would have no
# fold. So each responds by at least this share of the mode dispersion.
LEAST_RESPONSE = 0.01
# Waits that deter more ln(riders) than this would overflow a curve.
MOST_DETERRED = 200


def weakest(market: Market, shortfall: Floats, movement: Floats, waiting: int) -> Flags:
    """The zones to close now: those whose shortfall is beyond what may still change."""
    if not waiting:
        return np.zeros(shortfall.shape, bool)
    # A rival's leaving may save a zone, so each loses one firm at a time.
    first = np.arange(len(shortfall))[:, None] == shortfall.argmax(axis=0)
    shortfall = np.where(first, shortfall, 0)
    worst = shortfall.max(axis=1, keepdims=True)
    closing = shortfall > SURE * movement
    closing &= shortfall >= np.minimum(NEAR_WORST * worst, HOPELESS)
    if waiting > MOST_WAITING:
        closing |= shortfall == shortfall.max()
    closing &= shortfall > 0
    for firm in np.flatnonzero(closing.any(axis=1)).tolist():
        closing[firm] &= ~_needed(market, firm, closing[firm], shortfall[firm])
    return closing


def _needed(market: Market, firm: int, closing: Flags, shortfall: Floats) -> Flags:
    """Zones that must stay, because some freed cabs would have nowhere else to go."""
    reaches = np.isfinite(market.least[market.model.classes.empty[firm], market.model.destinations])
    staying = market.guess.served[firm] & ~closing
    needed = np.zeros_like(closing)
    for options in reaches[~(reaches & staying).any(axis=1)] & closing:
        if options.any() and not (options & needed).any():
            needed[np.where(options, shortfall, np.inf).argmin()] = True
    return needed


def open_zones(market: Market, places: tuple[np.ndarray, ...]) -> None:
    """Serve these zones, with the pull that a typical search time would give them."""
    guess, attraction = market.guess.copy(), market.model.hailing.attraction
    level = np.where(guess.served, guess.pull - attraction, 0).sum(axis=1)
    level /= np.maximum(guess.served.sum(axis=1), 1)
    guess.served[places] = True
    guess.log_cabs[places] = log_cabs_for(market, REOPENED)[places]
    guess.pull[places] = level[places[0]] + attraction[places] - SHY
    market.guess = guess


def best_margins(market: Market, closed: Flags) -> Floats:
    """For each closed zone: ln(arrivals / pick-ups) at best, were it to open on its own."""
    model = market.model
    start, margins = market.guess, np.full(market.guess.served.shape, -np.inf)
    for firm, zones in enumerate(closed):
        if not zones.any():
            continue
        served, dropoffs = start.served[firm], market.all_moves.of(firm).dropoffs
        attraction = model.hailing.attraction[firm]
        search = model.hailing.steer[firm, served] * market.errors.search_h[firm, served]
        lift = np.mean(start.pull[firm, served] + search - attraction[served])
        utility = -model.route_dispersion * market.least[model.classes.empty[firm], dropoffs > 0]
        rivals = _log_sum(utility[:, served] + start.pull[firm, served], axis=1)
        appeal = utility[:, zones] - rivals[:, None] + lift + attraction[zones]
        open_zones(market, (np.full(zones.sum(), firm), np.flatnonzero(zones)))
        for _ in range(2):
            market.choose(zones)
            curves = fit_curves(market, firm, zones, np.zeros(len(zones)))
            market.guess.log_cabs[firm, zones] = np.log(curves.fold)
        for cabs in np.outer(NEAR_FOLD, curves.fold):
            log_pickups = curves.most - curves.scale / cabs**curves.exponent
            chosen = expit(appeal - curves.steer * cabs * np.exp(np.minimum(-log_pickups, 600)))
            arrivals = np.log(dropoffs[dropoffs > 0] @ chosen + 1e-300)
            margins[firm, zones] = np.maximum(margins[firm, zones], arrivals - log_pickups)
        market.guess = start
    market.evaluate()
    return margins


def log_cabs_for(market: Market, deterred: float) -> Floats:
    """The searching cabs at which waiting lowers ln(riders) by about this much."""
    model = market.model
    scale = model.usual_dispersion * model.hailing.wait_cost
    return np.asarray(np.log(scale / deterred) / model.firms.wait_exponent[:, None])


def fit_curves(market: Market, firm: int, zones: Flags, captive: Floats) -> Curves:
    model, moves = market.model, market.all_moves.of(firm)
    hailing, place = model.hailing, zones.nonzero()[0]
    least = LEAST_RESPONSE * model.usual_dispersion[place]
    slope = np.maximum(-market.choices.response[firm, firm][place], least)
    scale = slope * hailing.wait_cost[firm][place]
    most = np.log(market.choices.pickups[firm][place])
    most += np.minimum(scale * market.scarcity()[firm][place], MOST_DETERRED)
    curves = Curves(
        most=most,
        scale=scale,
        mobile=1 - np.minimum(captive[place], MOST_CAPTIVE),
        steer=hailing.steer[firm][place],
        cycle_h=moves.cycle_h[place],
        pickup_h=hailing.pickup_h[firm][place],
        exponent=hailing.exponent[firm],
        fold=np.empty(len(most)),
        lowest=np.empty(len(most)),
        work=np.empty((WORK_ROWS, len(most))),
    )
    find_folds(curves)
    return curves


def _log_sum(values: Floats, axis: int) -> Floats:
    top = np.maximum(values.max(axis=axis, keepdims=True), -1e300)
    total = np.exp(values - top).sum(axis=axis)
    return np.asarray(np.log(np.maximum(total, 1e-300)) + top.squeeze(axis))
