"""A model of every kind on four names, for the tests that sweep them all. FULL_SWEEP=1 adds variants and paths."""

import os
import sys
from contextlib import contextmanager
from itertools import product

import numpy as np
import pytest

from tranchelet_addin.functions.models import KINDS

IS_FULL = bool(os.environ.get("FULL_SWEEP"))
PATHS, NOTIONAL, MATURITY = 20_000 if IS_FULL else 5_000, 1e7, "2Y"
NAMES, RECOVERIES = "ABCD", np.array([0.2, 0.4, 0.6, 0.4])
SPREADS = np.array([[500, 650], [900, 800], [300, 400], [600, 600]])
FIRMS = [["Name", "Leverage", "Volatility"], *([name, 0.6 + 0.04 * at, 0.3] for at, name in enumerate(NAMES))]
GAMMA = [["Name", "Volatility", "Drift"], *([name, 0.2, -0.1 - 0.05 * at] for at, name in enumerate(NAMES))]
MATRIX = [["Name", *NAMES], *([a, *(0.6 ** abs(ord(a) - ord(b)) for b in NAMES)] for a in NAMES)]
DRIVERS = [["Driver", "Intensity", "Loading", "Share", "Sector"], ["World", 0.01, 1, None, None]]
DRIVERS += [["Beta", 0.2, None, 0.3, None], ["Banks", 0.05, 0.4, None, "Banks"]]
LINKS = [["Defaulter", "Name", "Jump ratio"], ["D", "A", 4], ["A", "B", 2], ["B", "D", 1]]
CIR = {"Mean reversion": 0.5, "Long-run mean": 0.04, "Volatility": 0.4, "Share": 0.7, "Intensity correlation": 0.8}
# By kind, and after a colon what sets this one apart: parameters, in which a label stands for its model, and a table.
MODELS = {
    "Base correlation": ({}, [["Detach", "Correlation"], [0.1, 0.2], [0.4, 0.3], [1, 0.4]]),
    "Black-Cox": ({"Copula": "Clayton"}, FIRMS),
    "Clayton": ({"Theta": 0.8}, None),
    "Contagion": ({"Jump ratio": 1.5}, None),
    "Contagion: links": ({"Fit curves": False}, LINKS),
    "Double t": ({"Correlation": 0.4, "Degrees of freedom": 5}, None),
    "Factor intensity": ({"Dispersion": 1, "Intensity correlation": 0.6}, None),
    "First passage": ({"Correlation": 0.4, "Steps": 6 if IS_FULL else 2}, None),
    "Frank": ({"Theta": 3}, None),
    "Gaussian": ({"Correlation": 0.3}, [["Name", "Loading"], ["A", 0.8]]),
    "Gaussian matrix": ({}, MATRIX),
    "Gaussian with sectors": ({"Correlation": 0.2, "Sector correlation": 0.6}, None),
    "Gumbel": ({"Theta": 1.4, "Survival copula": True}, None),
    "Marshall-Olkin": ({}, DRIVERS),
    "Merton": ({"Copula": 0.4, "Debt maturity": "18M"}, FIRMS),
    "Refinement": ({"Copula": 0.5, "Step": "1Y"}, None),
    "Shifted CIR": (CIR, None),
    "Simulation": ({"Base model": 0.3, "Paths": PATHS, "Seed": 5}, None),
    "Squared Brownian": ({"Intensity correlation": 0.8}, None),
    "Stochastic recovery": ({"Correlation": 0.3}, None),
    "Student t": ({"Correlation": 0.3, "Degrees of freedom": 5}, None),
    "Student t matrix": ({"Degrees of freedom": 4}, MATRIX),
    "Term structure free": ({"Theta": 1.4}, None),
    "Variance gamma": ({"Nu": 2}, GAMMA),
}
if IS_FULL:
    MODELS |= {
        "Black-Cox: matrix": ({"Copula": "Gaussian matrix"}, FIRMS),
        "Clayton: survival": ({"Theta": 0.8, "Survival copula": True}, None),
        "Contagion: fitted links": ({"Jump": 0.01}, LINKS),
        "Factor intensity: thresholds": ({"Dispersion": 1, "Intensity correlation": 0.6, "Copula": "Clayton"}, None),
        "First passage: beta": ({"Correlation": "Gaussian matrix", "Beta": 0.5, "Barrier": 0.5}, None),
        "Marshall-Olkin: highest": ({"Delivery": "Highest recovery"}, DRIVERS),
        "Refinement: shocks": ({"Copula": "Gumbel", "Step": "9M"}, None),
        "Shifted CIR: thresholds": ({**CIR, "Copula": "Clayton"}, None),
        "Squared Brownian: survival": ({"Intensity correlation": 0.8, "Copula": 0.5, "Approach": "Survival"}, None),
        "Term structure free: normal": ({"Correlation": 0.3}, [["Until", "Correlation"], ["1Y", 0.5]]),
    }
# Any other kind is swept from its own example.
SAMPLED = {name: kind.sample(list(NAMES)) for name, kind in KINDS.items() if name not in MODELS}
LABELS = [*MODELS, *SAMPLED]
OWN_CURVES = {"Black-Cox", "Black-Cox: matrix", "Contagion: links", "Merton"}
# Terms, and the name that has defaulted.
AGES = {
    "spot": ({}, ""),
    "seasoned": ({}, "D"),
    "forward": ({"Start": "6M"}, ""),
    "drop out": ({"Start": "6M", "Early defaults": "Drop out"}, ""),
}
PRODUCTS = ("tranche", "basket", "CDO-squared", "basket of baskets")


@contextmanager
def fewer_paths():
    """A bare model that can only be simulated takes as few paths as a wrapped one."""
    fewer = {"USUAL_PATHS": PATHS, "RISK_PATHS": PATHS}
    with pytest.MonkeyPatch.context() as patch:
        for name, module in list(sys.modules.items()):
            for constant in fewer.keys() & vars(module).keys() if name.startswith("tranchelet.") else ():
                patch.setattr(module, constant, fewer[constant])
        yield


def refusal(label, is_simulated, what, age="spot", is_risk=False):
    """The words of the error that a pairing must give, or None if it must give numbers."""
    is_basket = what not in ("whole", "tranche", "CDO-squared", "losses", "correlation")
    if label.startswith("Base correlation") and (is_simulated or what not in ("whole", "tranche")):
        return "(?i)base correlation"
    if is_risk and label.startswith(("Merton", "Black-Cox")):
        return "firms by .* have default probabilities of their own"
    if label == "Stochastic recovery" and (is_basket or age == "drop out"):
        return "(?i)stochastic recovery"
    return None


def columns(table):
    return {header: np.array(column) for header, *column in zip(*table, strict=True)}


def agree(first, second, slack=1e-5, errors=4):
    """Values with their standard errors, either of which may have been refused."""
    if first is not None and second is not None:
        allowed = errors * np.hypot(first[1], second[1]) + slack * np.abs(second[0]).max()
        assert (np.abs(first[0] - second[0]) <= allowed).all(), f"{first} is not {second}"


def in_turn(*choices, first=0, labels=LABELS):
    """Each model with one of the combinations, from the `first`, so that every combination has a model."""
    every = list(product(*choices))
    if IS_FULL:
        return [(label, *each) for label in labels for each in every]
    return [(label, *every[(first + at) % len(every)]) for at, label in enumerate(labels)]
