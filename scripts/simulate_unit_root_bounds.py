"""Simulate the asymptotic bounds of Caner and Hansen's Theorem 5.

    python scripts/simulate_unit_root_bounds.py --write

compares them with the paper's Table III and rewrites the table that sktar ships.

The two-parameter Brownian motion splits as W(s, u) = u W(s) + V(s, u), where V is a
bridge in u that is independent of W. Given W, the integral of W* against V, divided by
the norm of W*, is a standard Brownian bridge B(u). So with DF the Dickey-Fuller t-ratio,

    t1(u) = (u DF + B(u)) / sqrt(u),    t2(u) = ((1 - u) DF - B(u)) / sqrt(1 - u),

and a draw needs one path in s and one in u instead of a whole sheet. The supremum is
over steps of 0.01 in u, as in the paper.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.stats import chi2

TABLE = Path(__file__).resolve().parents[1] / "sktar/_families/unit_root/data/unit_root_bounds.csv"
PERCENTS = (1, 2, 3, 5, 7, 10, 15, 20, 25, 30, 35, 40, 45, 48, 50)
TAILS = (
    *(0.999, 0.995, 0.99, 0.975, 0.95, 0.9, 0.85, 0.8, 0.7, 0.6, 0.5, 0.4, 0.3, 0.25, 0.2, 0.15),
    *(0.1, 0.075, 0.05, 0.035, 0.025, 0.015, 0.01, 0.005, 0.0025, 0.001, 0.0005, 0.0001),
)
LEVELS = [0.2, 0.1, 0.05, 0.01]
#: Table III: the demeaned critical values, and (c0, c1, q) of the detrended R functions.
DEMEANED = {
    ("r1", 0.15): (8.78, 10.84, 12.75, 16.97),
    ("r1", 0.10): (9.01, 11.09, 13.00, 17.23),
    ("r1", 0.05): (9.26, 11.35, 13.29, 17.51),
    ("r2", 0.15): (9.23, 11.31, 13.24, 17.50),
    ("r2", 0.10): (9.55, 11.66, 13.59, 17.85),
    ("r2", 0.05): (9.93, 12.04, 14.03, 18.24),
    ("t", 0.15): (2.61, 2.97, 3.26, 3.82),
    ("t", 0.10): (2.66, 3.01, 3.31, 3.85),
    ("t", 0.05): (2.71, 3.05, 3.34, 3.89),
}
DETRENDED = {
    ("r1", 0.15): (0.456, 1.104, 10),
    ("r1", 0.10): (0.282, 1.098, 10),
    ("r1", 0.05): (0.102, 1.091, 10),
    ("r2", 0.15): (-0.285, 1.043, 9),
    ("r2", 0.10): (-0.020, 1.092, 10),
    ("r2", 0.05): (-0.350, 1.085, 10),
}


def dickey_fuller(rng, count, steps):
    """Draw the limit of the Dickey-Fuller t-ratio, demeaned and detrended."""
    shocks = rng.standard_normal((count, steps))
    walk = shocks.cumsum(axis=1) - shocks
    basis = np.linalg.qr(np.vander(np.linspace(-1, 1, steps), 2, increasing=True))[0]
    on_walk, on_shocks = walk @ basis, shocks @ basis
    cross = np.einsum("ij,ij->i", walk, shocks)[:, None] - (on_walk * on_shocks).cumsum(axis=1)
    square = np.einsum("ij,ij->i", walk, walk)[:, None] - (on_walk**2).cumsum(axis=1)
    return (cross / np.sqrt(square)).T


def suprema(rng, ratios):
    """Return the bounds on R1, R2 and -t for each trimming, given Dickey-Fuller draws."""
    u = np.arange(1, 100)[:, None] / 100
    motion = rng.standard_normal((100, len(ratios))).cumsum(axis=0) / 10
    bridge = motion[:-1] - u * motion[-1]
    t1, t2 = (u * ratios + bridge) / np.sqrt(u), ((1 - u) * ratios - bridge) / np.sqrt(1 - u)
    paths = np.array([np.minimum(t1, 0) ** 2 + np.minimum(t2, 0) ** 2, t1**2 + t2**2, -t1])
    outwards = np.maximum.accumulate(np.maximum(paths[:, 49:], paths[:, 49::-1]), axis=1)
    return outwards[:, 50 - np.array(PERCENTS)].astype(np.float32)


def simulate(draws, steps, seed):
    """Return the quantiles, with a row for each trend, statistic and trimming."""
    rng, rows, levels = np.random.default_rng(seed), {}, 1 - np.array(TAILS)
    ratios = np.hstack([dickey_fuller(rng, 100, steps) for _ in range(draws // 100)])
    for trend, ratio in zip(("c", "ct"), ratios, strict=True):
        parts = np.array_split(ratio, max(1, draws // 500))
        bounds = np.concatenate([suprema(rng, part) for part in parts], axis=2)
        for name, table in zip(("r1", "r2", "t"), bounds, strict=True):
            for percent, values in zip(PERCENTS, table, strict=True):
                rows[trend, name, percent / 100] = np.quantile(values, levels)
        rows[trend, "adf", 0.0] = np.quantile(-ratio, levels)
    index = pd.MultiIndex.from_tuples(rows, names=["trend", "statistic", "trim"])
    return pd.DataFrame(list(rows.values()), index, TAILS)


def compare(table):
    """Set simulated critical values beside those of Table III."""
    printed = {("c", *key): values for key, values in DEMEANED.items()}
    for key, (c0, c1, q) in DETRENDED.items():
        printed["ct", *key] = (chi2.isf(LEVELS, q) - c0) / c1
    ours = table.loc[list(printed), LEVELS]
    paper = pd.DataFrame(list(printed.values()), ours.index, LEVELS)
    both = pd.concat({"sktar": ours, "paper": paper}, axis=1)
    both["largest gap, %", ""] = 100 * (ours / paper - 1).abs().max(axis=1)
    return both


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--draws", type=int, default=500_000)
    parser.add_argument("--steps", type=int, default=2000, help="steps in s")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--write", action="store_true", help="rewrite the shipped table")
    arguments = parser.parse_args()
    table = simulate(arguments.draws, arguments.steps, arguments.seed)
    print(compare(table).round(2).to_string())
    if arguments.write:
        table.round(3).to_csv(TABLE, lineterminator="\n")


if __name__ == "__main__":
    main()
