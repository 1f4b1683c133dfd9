"""Simulated programs whose truth is known, for the tests and the study of alerts.

Each truth takes a generator and a number of days, and gives the days on which causes strike, about one a day, and the
number of each failure's cause. None of the bunched or seasonal ones is the model that the watch assumes.
"""

import numpy as np

YEAR = 365


def at_rate(rng, days, rate, most):
    """A Poisson process, by thinning one that runs at the rate `most`."""
    times = rng.uniform(0, days, rng.poisson(most * days))
    times = np.sort(times[rng.random(len(times)) * most < rate(times)])
    return times, np.arange(len(times))


def in_bunches(rng, days, sizes_of, mean_size, days_apart):
    starts = rng.uniform(0, days, rng.poisson(days / mean_size))
    sizes = sizes_of(len(starts))
    cause = np.repeat(np.arange(len(starts)), sizes)
    waited = np.cumsum(rng.exponential(days_apart, len(cause)))
    times = starts[cause] + waited - waited[np.cumsum(sizes) - sizes][cause]
    order = np.argsort(times)
    order = order[times[order] < days]
    return times[order], cause[order]


def plain(rng, days):
    return at_rate(rng, days, np.ones_like, 1)


def power_law(beta):
    def truth(rng, days):
        times = np.sort(days * (1 - rng.random(rng.poisson(days))) ** (1 / beta))
        return times, np.arange(len(times))

    return truth


def bunched(rng, days):
    """Each cause leaves two records on average, two hours apart."""
    return in_bunches(rng, days, lambda number: rng.geometric(0.5, number), 2, 1 / 12)


def repeat_repairs(rng, days):
    """Each cause leaves three records on average, two days apart."""
    return in_bunches(rng, days, lambda number: rng.geometric(1 / 3, number), 3, 2)


def storms(rng, days):
    """One cause in twenty leaves about ten records within hours."""

    def sizes(number):
        return 1 + (rng.random(number) < 0.05) * rng.poisson(9, number)

    return in_bunches(rng, days, sizes, 1.45, 0.01)


def uneven_weeks(rng, days):
    """Each week has its own rate, with a standard deviation of half the mean."""
    rates = rng.gamma(4, 1 / 4, days // 7 + 1)
    return at_rate(rng, days, lambda times: rates[(times // 7).astype(int)], rates.max())


def weekdays(rng, days):
    return at_rate(rng, days, lambda times: 1.4 * (times % 7 < 5), 1.4)


def seasonal(rng, days, swing=0.5, change=np.ones_like, most=1):
    """The rate swings by half its mean, with its peak on any day of the year."""
    peak = rng.uniform(0, YEAR)

    def rate(times):
        return (1 + swing * np.cos(2 * np.pi * (times - peak) / YEAR)) * change(times)

    return at_rate(rng, days, rate, (1 + swing) * most)


def hot_summers(rng, days):
    """A flat rate but for a peak of twice as much, three months wide at half its height."""
    peak = rng.uniform(0, YEAR)
    return at_rate(
        rng, days, lambda times: 0.8 + 0.8 * np.exp(2.4 * (np.cos(2 * np.pi * (times - peak) / YEAR) - 1)), 2
    )


def yearly(shares, rates):
    """A rate that runs in straight lines between these shares of the year, which starts on any day."""

    def truth(rng, days):
        start = rng.uniform(0, YEAR)
        return at_rate(rng, days, lambda times: np.interp((times - start) / YEAR % 1, shares, rates), max(rates))

    return truth


def doubling(day):
    return lambda rng, days: at_rate(rng, days, lambda times: 1 + (times > day), 2)
