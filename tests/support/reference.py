"""Slow, plain pricers for pool trades. They take only hazards, discount factors and dates from the engine."""

import itertools
from datetime import timedelta

import numpy as np
from scipy.special import ndtr, ndtri


class Curves:
    """The hazard curves of a market bootstrapped under ISDA, whose pillars fall on whole days."""

    def __init__(self, market, names):
        self.recoveries = np.array([market.recovery(name) for name in names])
        self.knots, self.integrals = [], []
        for name in names:
            points = market.curve(name)
            knots = np.array([0, *((point.date - market.valuation_date).days / 365 for point in points[:-1]), 1e3])
            self.knots.append(knots)
            self.integrals.append(np.append(0, np.cumsum(np.diff(knots) * [point.hazard for point in points])))

    def probabilities(self, time):
        return -np.expm1([-np.interp(time, *curve) for curve in zip(self.knots, self.integrals, strict=True)])

    def default_times(self, uniforms):
        """By (path, name), like the uniforms."""
        curves = zip(-np.log1p(-uniforms.T), self.integrals, self.knots, strict=True)
        return np.array([np.interp(*curve) for curve in curves]).T


class Schedule:
    """The mid-period rule, cash flow by cash flow, on a flat rate."""

    def __init__(self, trade, market):
        today, self.rate = market.valuation_date, -np.log(market.discount.discount_factor("1Y"))
        if trade.schedule == "Plain":
            first = trade.start.years if trade.start else 0
            self.times = np.arange(first * trade.frequency, trade.maturity.years * trade.frequency + 0.5)
            self.times /= trade.frequency
            self.payments, self.accruals, self.accrued, self.settlement = self.times[1:], np.diff(self.times), 0, 0
            return
        step_in = today + timedelta(1)
        periods = [period for period in trade.periods(today) if period.end > step_in]
        self.times = np.array([max((periods[0].start - step_in).days, 0), *((p.end - step_in).days for p in periods)])
        self.times = self.times / 365
        self.payments = np.array([(period.payment - today).days / 365 for period in periods])
        self.accruals = np.array([(period.end - period.start).days / 360 for period in periods])
        self.accrued = max((step_in - periods[0].start).days, 0) / 360
        self.settlement = (np.busday_offset(today, 3, roll="backward").item() - today).days / 365

    def legs(self, loss, outstanding):
        """Protection and the clean annuity, from the loss paid and the notional left at each of `times`."""
        protection, annuity = 0.0, -self.accrued * np.exp(-self.rate * self.settlement) * outstanding[0]
        for j, accrual in enumerate(self.accruals):
            middle = np.exp(-self.rate * (self.times[j] + self.times[j + 1]) / 2)
            run = self.accrued if j == 0 else 0
            protection += middle * (loss[j + 1] - loss[j])
            annuity += accrual * np.exp(-self.rate * self.payments[j]) * outstanding[j + 1]
            annuity += middle * (run + (accrual - run) / 2) * (outstanding[j] - outstanding[j + 1])
        return protection, annuity


def gauss_legendre(edges, order):
    points, weights = np.polynomial.legendre.leggauss(order)
    halves = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + halves * (1 + points)).ravel(), (halves * weights).ravel()


def factor_rule(panels=60):
    nodes, weights = gauss_legendre(np.linspace(-8, 8, panels + 1), 10)
    return nodes, weights * np.exp(-(nodes**2) / 2) / np.sqrt(2 * np.pi)


def given_factor(probabilities, loadings, nodes):
    """By (node, name)."""
    return ndtr((ndtri(probabilities) - nodes[:, None] * loadings) / np.sqrt(1 - loadings**2))


def default_states(count):
    return np.array(list(itertools.product([0.0, 1.0], repeat=count)))


def state_probabilities(chances):
    """By (node, state), in the order of `default_states`, for independent names."""
    result = np.ones((len(chances), 1))
    for chance in chances.T:
        result = (result[:, :, None] * np.stack([1 - chance, chance], axis=1)[:, None, :]).reshape(len(chances), -1)
    return result


def tranche_payoff(tranche, lost, recovered):
    """The loss and the notional left, per unit of the tranche."""
    width = tranche.detach - tranche.attach
    top = np.minimum(tranche.detach, 1 - recovered * tranche.recovery_amortisation)
    left = np.maximum(top - np.maximum(tranche.attach, lost), 0)
    return np.clip(lost - tranche.attach, 0, width) / width, left / width


class Enumeration:
    """Every default state of a small pool, on the dates of `trade`."""

    def __init__(self, trade, market, loadings, panels=60):
        pool, self.schedule, self.loadings = trade.pool, Schedule(trade, market), loadings
        self.curves, self.states = Curves(market, pool.survivors), default_states(len(pool.survivors))
        self.since = self.schedule.times[0] if trade.early_defaults == "Drop out" else 0
        nodes, weights = factor_rule(panels)
        self.probabilities = np.array([weights @ self._given(time, nodes) for time in self.schedule.times])
        size = dict(zip(pool.names, np.array(pool.notionals) / sum(pool.notionals), strict=True))
        sizes = np.array([size[name] for name in pool.survivors])
        self.lost = self.states @ (sizes * (1 - self.curves.recoveries)) + sum(
            size[n] * (1 - r) for n, r in pool.defaults
        )
        self.recovered = self.states @ (sizes * self.curves.recoveries) + sum(size[n] * r for n, r in pool.defaults)

    def _given(self, time, nodes):
        late, early = (given_factor(self.curves.probabilities(t), self.loadings, nodes) for t in (time, self.since))
        return state_probabilities(late - early)

    def tranche(self, tranche):
        loss, left = tranche_payoff(tranche, self.lost, self.recovered)
        return self.schedule.legs(self.probabilities @ loss, self.probabilities @ left)

    def baskets(self, hermite=60):
        """Legs for each rank still to come. Given that name i defaults at t, the factor is normal about a_i c_i(t)."""
        times, counts, size = self.schedule.times, self.states.sum(axis=1), len(self.loadings)
        graded = times[0] + (times[1] - times[0]) * 0.3 ** np.arange(1, 14)
        edges = np.unique(np.concatenate([times, graded, *self.curves.knots]))
        edges = edges[(edges >= times[0]) & (edges <= times[-1])]
        spread, weights = np.polynomial.hermite_e.hermegauss(hermite)
        paid = np.zeros((len(times), size))
        for start, end in itertools.pairwise(edges):
            hazards = np.log((1 - self.curves.probabilities(start)) / (1 - self.curves.probabilities(end))) / (
                end - start
            )
            for time, step in zip(*gauss_legendre(np.array([start, end]), 6), strict=True):
                chances = self.curves.probabilities(time)
                for name, loading in enumerate(self.loadings):
                    nodes = loading * ndtri(chances[name]) + np.sqrt(1 - loading**2) * spread
                    others = (counts - self.states[:, name]).astype(int)
                    rank = np.bincount(others, weights @ self._given(time, nodes)) / weights.sum()
                    density = hazards[name] * (1 - chances[name])
                    paid[times >= end] += step * density * (1 - self.curves.recoveries[name]) * rank
        return [self.schedule.legs(paid[:, k], self.probabilities @ (counts <= k)) for k in range(size)]


def on_paths(trade, market, uniforms):
    """A basket's or tranche's legs on each path. A name defaults when its default probability passes its uniform."""
    schedule, curves = Schedule(trade, market), Curves(market, trade.pool.names)
    defaults = curves.default_times(uniforms)
    if trade.early_defaults == "Drop out":
        defaults[defaults < schedule.times[0]] = np.inf
    if hasattr(trade, "rank"):
        nth = np.argsort(defaults, axis=1)[:, trade.rank - 1]
        triggered = defaults[np.arange(len(nth)), nth] <= schedule.times[:, None]
        return schedule.legs(triggered * (1 - curves.recoveries[nth]), 1.0 - triggered)
    sizes = np.array(trade.pool.notionals) / sum(trade.pool.notionals)
    down = (defaults <= schedule.times[:, None, None]) * sizes
    return schedule.legs(*tranche_payoff(trade, down @ (1 - curves.recoveries), down @ curves.recoveries))


def tranches_on_whole_units(tranches, market, correlation, units, panels):
    """Par spreads by a plain convolution, for names that lose whole numbers of `units`. There is no amortisation."""
    pool, schedule = tranches[0].pool, Schedule(tranches[0], market)
    curves, (nodes, weights) = Curves(market, pool.names), factor_rule(panels)
    unit = np.average(1 - curves.recoveries, weights=pool.notionals) / sum(units)
    levels = min(sum(units), int(max(tranche.detach for tranche in tranches) / unit)) + 1
    below = []
    for time in schedule.times:
        mass = np.zeros((levels, len(nodes)))
        mass[0] = weights
        for step, chance in zip(
            units, given_factor(curves.probabilities(time), np.sqrt(correlation), nodes).T, strict=True
        ):
            moved = mass[:-step] * chance
            mass *= 1 - chance
            mass[step:] += moved
        below.append(mass.sum(axis=1))
    lefts = [np.array(below) @ tranche_payoff(tranche, unit * np.arange(levels), 0)[1] for tranche in tranches]
    return [np.divide(*schedule.legs(1 - left, left)) for left in lefts]
