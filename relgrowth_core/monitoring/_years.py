"""How many years a record with no calendar is taken to span, so that the review can allow for its seasons too."""

import numpy as np

from relgrowth_core._numerics import Floats
from relgrowth_core.monitoring._cells import YEAR, Cells, root_excess

# All of these are our own choices; benchmarks/alert_study.py measures what they give.
# A season looks most like a rise when this much of it is on record, so that span is the one to guard against.
_USUAL_YEARS = 0.71
# Failures are taken to come no more slowly than this. At a slower rate, a season has too few to pass for a rise.
_FEWEST_A_YEAR = 365
# From so many failures on, these spans are tried too. One is taken if its log likelihood is so much greater.
_ENOUGH_TO_SEARCH = 300
_OTHER_YEARS = np.arange(1, 6, 0.1)
_PRICE_OF_SEARCH = 2
# The prior standard deviations of the level, the trend, and the cosine and the sine of the wave.
_PRIORS = np.array([1, 0.2, 0.4, 0.4])


def with_calendars(cells: Cells) -> Cells:
    """The cells, with the days of each undated record stretched from one year to the years that it is taken to span."""
    failures = cells.failures.sum(axis=1)
    years = np.where(cells.dated, 1, np.minimum(failures / _FEWEST_A_YEAR, _USUAL_YEARS))
    is_searched = ~cells.dated & (failures > _ENOUGH_TO_SEARCH)
    if is_searched.any():
        years[is_searched] = _likeliest_years(Cells._make(values[is_searched] for values in cells))
    return cells._replace(day=cells.day * years[:, None], days=cells.days * years[:, None])


def _likeliest_years(cells: Cells) -> Floats:
    """The span under which a trend and a yearly wave best explain each record, its window included."""
    spans = np.append(_USUAL_YEARS, _OTHER_YEARS)
    # Arrays are by review, span and cell. Single precision is ample, and its cosines are several times quicker.
    angle = (2 * np.pi * spans[:, None] * cells.day[:, None, :] / YEAR).astype(np.float32)
    terms = np.stack(np.broadcast_arrays(1, cells.tilt[:, None, :], np.cos(angle), np.sin(angle)), axis=2)
    design = terms * (_PRIORS[:, None] * np.sqrt(cells.due)[:, None, :])[:, None]
    precision = design @ design.swapaxes(-1, -2) + np.eye(len(_PRIORS))
    score = design @ root_excess(cells.failures, cells.due)[:, None, :, None]
    explained = (score * np.linalg.solve(precision, score)).sum(axis=(-1, -2))
    log_likelihood = (explained - np.linalg.slogdet(precision).logabsdet) / 2
    log_likelihood[:, 1:] -= _PRICE_OF_SEARCH
    return np.asarray(spans[np.nan_to_num(log_likelihood).argmax(axis=1)])
