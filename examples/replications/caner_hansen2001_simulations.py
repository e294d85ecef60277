"""Caner and Hansen (2001), Tables I, II, IV, V and VI: size and power at T = 100.

Each cell shows the rejection rate in per cent, with the paper's in brackets, and a star
where they differ by more than three standard errors of the difference. The bootstraps
have 99 replications, not 500. Tables I, IV and VI take twice the samples asked for.

The designs have one lagged difference, delay 1, a trend and Gaussian noise, and start from
zero. How the paper is read, and where it differs:

- Table II's rates for Δμ are matched when the low regime has the larger intercept, the reverse
  of what the text says. As written, with Δμ = 2, the series sticks in one regime.
- We take α1 = -Δα/2; the text omits the sign. At Δα = 1.9 and ρ = 0 under 0.1% of the rows are
  in the low regime, so the test should reject little more than 5%, not the printed 34.4.
- In four cells of Table V our identified bootstrap is nearer to 5% than the paper's. The likely
  reason is that its intercepts are taken at the mean of the series, and the paper's at zero.
- The paper defines its statistics at the least-squares threshold, as sktar does. Tables IV and
  VI appear to use the one that maximises the statistic, which matches all 60 cells of Table IV
  for R1 and R2, and 66 of 72 in Table VI. It does not say where it took t1.
- We cannot reproduce many t and ADF cells of Table VI, which are not consistent among
  themselves: one symmetric design gives t1 26 and t2 47. Our ADF statistic equals that of
  statsmodels.
- Table III is in scripts/simulate_unit_root_bounds.py. sktar ships its own table because the
  copy at hand is damaged: the detrended critical values repeat the demeaned ones, the demeaned
  t function for 0.05 gives 3.52 where 3.34 is printed, and the detrended t functions are not
  monotone in the trimming.
"""

from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
from _common import parse_arguments, show
from joblib import Parallel, delayed
from scipy.optimize import brentq

# Tables IV and VI need no bootstrap, so they call the batched fit behind the test.
from sktar._families.unit_root.adf import DickeyFuller
from sktar._families.unit_root.bootstrap import CanerHansenTests
from sktar._families.unit_root.bounds import asymptotic_pvalue
from sktar.inference import unit_root_test

DESIGN = DickeyFuller(102, ("intercept", "trend", "diff_1", "lag_1"), (), 2, "change", (1,), 0.15)
SHIFTS, PULLS = (0, 1, 2, 3), (-0.05, -0.1, -0.15)
#: For each α: the unrestricted bootstrap, then the one with a unit root, by ρ.
TABLE_I = {
    -0.5: [(3.8, 5.5, 5.1, 4.8), (6.0, 5.4, 4.1, 5.9)],
    0.5: [(4.0, 5.0, 4.9, 4.2), (4.3, 4.7, 4.4, 5.8)],
}
TABLE_II = {
    "Δμ = 0.2, 1, 2": [(5.4, 38.9, 98.2), (5.2, 35.7, 97.9)],
    "Δμ = -0.2, -1, -2": [(5.4, 38.9, 98.2), (5.2, 35.7, 97.9)],
    "Δρ = -0.05, -0.1, -0.2": [(16.5, 43.0, 73.8), (82.1, 93.1, 95.5)],
    "Δα = 0.5, 1, 1.9": [(15.7, 57.5, 99.6), (4.7, 10.0, 34.4)],
}
#: For each α, by Δμ: R2, R2 against the identified bound, R1, t1 and ADF.
TABLE_IV = {
    0.5: "8.4 9.1 20.5 22.7  21.2 22.1 35.6 34.3  8.5 10.8 24.7 21.8  4.2 7 7 .4  6.9 5.2 7.6 11.2",
    0.2: "7.8 6.5 8.5 24.4  18.7 19 21.7 39.1  7.2 7.9 10.4 26  5.4 2.7 1.4 4.2  5.5 5.2 3 7.8",
    0.0: "7.4 7.5 7.3 13.9  17 16.3 17.7 26.1  7 5.6 8.2 13.3  5.2 4.7 3.2 2.4  6.1 5.9 4 1.6",
    -0.2: "7.9 7.3 6.1 7.2  19.9 15.5 16.6 17.7  5.7 7 6.9 9.6  4.5 5.3 3.7 2  7.5 7.7 4.8 1.8",
    -0.5: "7.6 5.2 6.2 7.3  17.5 18.9 18.8 15.4  5.9 6.7 7.9 8.7  3.1 4.6 4.5 4.1  6.1 5.8 6.1 2.5",
}
#: For each α, by Δμ: R2 unidentified, R2 identified and R1 unidentified.
TABLE_V = {
    0.5: [(6.2, 4.0, 8.2, 11.0), (9.0, 7.1, 13.9, 14.1), (5.6, 3.9, 7.1, 9.2)],
    0.0: [(4.4, 3.8, 1.1, 2.2), (6.6, 4.6, 1.5, 3.2), (4.8, 2.0, 1.8, 1.6)],
    -0.5: [(6.0, 3.3, 1.4, 0.7), (5.3, 3.3, 0.7, 0.8), (4.4, 2.5, 1.7, 0.5)],
}
#: For each ρ1 and Δμ, by ρ2: R2, R1, t1, t2 and ADF.
TABLE_VI = """
     6 11 21   8 15 28   5 12 20   6 13 22   8 18 35
    12 33 62  14 38 62   9 26 26  10 24 47  14 36 71
    27 73 96  29 76 95  15 50 50  14 53 83  12 69 89
    53 96 99  54 96 99  17 65 65  16 70 96  22 81 99
     6 11 17   6 12 23   3  4  3   9 17 30   5  7 26
    11 25 53  11 28 54   3  5  7   9 32 58   6 11 45
    20 69 92  17 64 92   3  6  9  17 67 93   4 16 39
    44 88 97  41 90 97   3  3  3  32 87 96   3  9 15
     6 10 20   8 12 20   5  6  7   6 15 25   8 12 17
    12 23 42  14 28 47   9 13 14  10 25 49  14 33 36
    27 58 85  29 58 87  15 21 32  14 49 83  12 41 63
    53 87 99  54 89 99  17 21 30  16 79 98  22 67 85
"""
RULES = ("at the least-squares threshold, as in sktar", "at the threshold that maximises R2")


def simulate(rng, count, rho=0.0, mu=0.0, alpha=0.0):
    """Draw series from zero. A parameter is one number, or one for each regime."""
    rho, mu, alpha = (np.broadcast_to(value, 2) for value in (rho, mu, alpha))
    y = np.zeros((DESIGN.length + 2, count))
    for t in range(2, len(y)):
        change = y[t - 1] - y[t - 2]
        j = (change >= 0).astype(int)
        y[t] = (1 + rho[j]) * y[t - 1] + mu[j] + alpha[j] * change + rng.standard_normal(count)
    return y[2:].T.copy()


def apart(gap):
    return -gap / 2, gap / 2


def bootstrap_rates(rng, count, bootstrap="unidentified", **model):
    """Return how often Wald under each bootstrap, R2 and R1 reject."""
    pvalues, options = [], {"order": 1, "trend": "ct", "bootstrap": bootstrap, "n_boot": 99}
    for y in simulate(rng, count, **model):
        found = unit_root_test(y, random_state=rng, progress=False, **options)
        wald = found.wald.unrestricted_pvalue, found.wald.unit_root_pvalue
        pvalues.append([*wald, found.r2.pvalue, found.r1.pvalue])
    return 100 * (np.array(pvalues) <= 0.05).mean(axis=0)


def statistics(rng, count, **model):
    """Return R2, R1, -t1, -t2 and -ADF under both `RULES`, with shape (2, 5, count)."""
    cuts, parts = np.arange(15, 86), []
    tests = CanerHansenTests(replace(DESIGN, delays=(1,) * len(cuts)), "ct", n_low=cuts)
    for y in np.array_split(simulate(rng, count, **model), -(-count // 100)):
        found = tests.statistics(tests.fit(y))
        picks = found.wald.argmax(axis=1), found.unit_root[:, 1].argmax(axis=1)
        roots = [found.unit_root[np.arange(len(y)), :, pick].T[[1, 0, 2, 3]] for pick in picks]
        parts.append([np.vstack([each, found.adf]) for each in roots])
    return np.concatenate(parts, axis=2)


def compare(title, ours, printed, counts, index, columns):
    """Print rates beside the paper's; `counts` are the samples behind each."""
    ours, printed = (np.reshape(each, (len(index), -1)).astype(float) for each in (ours, printed))
    pooled = np.average([ours, printed], axis=0, weights=counts)
    far = np.abs(ours - printed) > 3 * np.sqrt(
        pooled * (100 - pooled) * (1 / np.array(counts)).sum()
    )
    cells = np.vectorize(lambda a, b, star: f"{a:.1f} ({b:g}){' *'[int(star)]}")(ours, printed, far)
    show(f"{title}: {far.sum()} of {far.size} starred", pd.DataFrame(cells, index, columns))


def labels(**levels):
    return pd.MultiIndex.from_product(levels.values(), names=list(levels))


def threshold_tables(run, count):
    pulls = (-0.25, -0.15, -0.05, 0.0)
    cells = [{"rho": rho, "alpha": alpha} for alpha, rho in product(TABLE_I, pulls)]
    rates = run(bootstrap_rates, 2 * count, cells)[:, :2].reshape(2, 4, 2).swapaxes(1, 2)
    index = labels(α=list(TABLE_I), bootstrap=["unrestricted", "unit root"])
    printed = list(TABLE_I.values())
    compare("Table I, size by ρ", rates, printed, (2 * count, 10_000), index, pulls)

    pulls, shifts = (-0.05, 0.0), (0.2, 1, 2)
    cells = [
        {"rho": rho, "mu": apart(sign * gap), "alpha": 0.5}
        for sign, rho, gap in product((1, -1), pulls, shifts)
    ]
    gaps = (-0.05, -0.1, -0.2)
    cells += [{"rho": (rho, rho + gap), "mu": 1, "alpha": 0.5} for rho, gap in product(pulls, gaps)]
    # The text has α1 = Δα/2, which would make α2 as large as 2.85.
    cells += [
        {"rho": rho, "mu": 1, "alpha": apart(gap)} for rho, gap in product(pulls, (0.5, 1, 1.9))
    ]
    rates, index = run(bootstrap_rates, count, cells)[:, 0], labels(change=list(TABLE_II), ρ=pulls)
    printed, columns = list(TABLE_II.values()), ["small", "medium", "large"]
    compare("Table II, power", rates, printed, (count, 2000), index, columns)


def asymptotic_size_table(run, count):
    cells = [{"mu": apart(gap), "alpha": alpha} for alpha, gap in product(TABLE_IV, SHIFTS)]
    drawn = run(statistics, 2 * count, cells)[:, :, [0, 0, 1, 2, 4]]
    r2, r1, t, adf = (
        brentq(lambda value, name=name: asymptotic_pvalue(name, value, "ct", 0.15) - 0.05, 1, 30)
        for name in ("r2", "r1", "t", "adf")
    )
    rates = 100 * (drawn > np.array([r2, 13.12, r1, t, adf])[:, None]).mean(axis=3)
    printed = np.reshape([row.split() for row in TABLE_IV.values()], (5, 5, 4)).swapaxes(0, 1)
    index = labels(test=["R2", "R2, identified", "R1", "t1", "ADF"], α=list(TABLE_IV))
    for rule, ours in zip(RULES, rates.reshape(5, 4, 2, 5).transpose(2, 3, 0, 1), strict=True):
        compare(f"Table IV, size by Δμ, {rule}", ours, printed, (2 * count, 1000), index, SHIFTS)


def bootstrap_size_table(run, count):
    cells = [{"mu": apart(gap), "alpha": alpha} for alpha, gap in product(TABLE_V, SHIFTS)]
    linear = run(bootstrap_rates, count, cells)
    identified = run(
        bootstrap_rates, count, [{**cell, "bootstrap": "identified"} for cell in cells]
    )
    rates = np.reshape([linear[:, 2], identified[:, 2], linear[:, 3]], (3, 3, 4))
    index = labels(test=["R2", "R2, identified", "R1"], α=list(TABLE_V))
    printed = np.swapaxes(list(TABLE_V.values()), 0, 1)
    compare("Table V, size by Δμ", rates, printed, (count, 1000), index, SHIFTS)


def power_table(run, count):
    nulls = run(statistics, 8 * count, [{"mu": apart(gap)} for gap in SHIFTS])
    critical = np.quantile(nulls, 0.95, axis=3)[:, None, :, :, None]
    cells = [
        {"rho": (rho if low is None else low, rho), "mu": apart(gap)}
        for low, gap, rho in product((None, 0.0, -0.05), SHIFTS, PULLS)
    ]
    drawn = run(statistics, 2 * count, cells).reshape(3, 4, 3, 2, 5, -1)
    rates = 100 * (drawn > critical).mean(axis=5).transpose(3, 4, 0, 1, 2)
    printed = np.reshape(TABLE_VI.split(), (12, 5, 3)).swapaxes(0, 1).reshape(5, 3, 4, 3)
    index = labels(test=["R2", "R1", "t1", "t2", "ADF"], ρ1=["ρ2", "0", "-0.05"])
    columns = labels(Δμ=SHIFTS, ρ2=PULLS)
    for rule, ours in zip(RULES, rates, strict=True):
        title = f"Table VI, size-adjusted power, {rule}"
        compare(title, ours, printed, (2 * count, 1000), index, columns)


def main():
    arguments = parse_arguments(__doc__, samples=500, quick_samples=2)
    rng = np.random.default_rng(arguments.seed)

    def run(function, count, cells):
        tasks = zip(rng.spawn(len(cells)), cells, strict=True)
        work = (delayed(function)(stream, count, **cell) for stream, cell in tasks)
        return np.array(Parallel(arguments.jobs)(work))

    for tables in (threshold_tables, asymptotic_size_table, bootstrap_size_table, power_table):
        tables(run, arguments.samples)


if __name__ == "__main__":
    main()
