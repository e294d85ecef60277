"""Tables 1 and 2 of Coakley, Fuertes and Pérez (2003): the error of θ, exact and on a grid.

σ² is read as a variance, and MAD as the median absolute error. Where the paper differs:

- Both methods get the same samples here, and their errors agree in every cell: the mean jumps
  at θ, so the data say little more than which two observed values it lies between. The paper
  finds the exact search better, but its grid methods differ by as much among themselves. F2, F3
  and F4 compute one estimate, yet have MADs of 0.021, 0.205 and 0.211 in one cell.
- In DGP I with σ² = 0.2 and 0.4, Table 1's RMSEs are smaller for N = 100 than for 200. Ours
  agree with its grid results. With N = 200 and σ² = 0.9, its RMSE of 0.109 is less than the
  root of its variance, 0.143, which is impossible.
- The true band holds about 85% of the rows in DGP II with σ² = 0.2, and under 15% in DGP III,
  so the errors turn on a row or two of trimming. The printed values come back with the paper's
  0.15 N rows in DGP III, and with a looser trimming than it states in DGP II.
- Two outer roots of DGP II have modulus 1.01, so it fails the paper's own condition for
  stability. Its paths stay bounded here because they pass through the band.
- The paper interpolates the sum of squares between two observed values by a ratio of degrees
  (4, 2). The ratio has degrees (2, 2) and a closed form, which makes its mixed method needless;
  tests/_families/band/test_kernels.py checks that the two agree.
"""

import itertools
import warnings

import numpy as np
import pandas as pd
from _common import parse_arguments, show
from joblib import Parallel, delayed

from sktar import BandTARRegressor, ThresholdWarning, make_lags
from sktar.datasets import make_band_tar

CELLS = list(itertools.product(("I", "II", "III"), (100, 200), (0.2, 0.4, 0.9)))
MAX_LAG = {"I": 4, "II": 4, "III": 7}
MEASURES = ("variance", "mean bias", "median bias", "RMSE", "MAD")
#: Table 1 (exact) in the order of MEASURES, then the RMSE and MAD of Table 2 (grid).
PRINTED = [
    (0.00038, -0.00028, 0.00013, 0.01949, 0.01023, 0.06960, 0.02287),
    (0.00108, 0.00060, -0.00105, 0.02940, 0.01440, 0.13012, 0.03243),
    (0.26110, 0.24211, 0.04996, 0.56500, 0.07308, 0.58985, 0.07943),
    (0.00045, 0.00015, -0.00102, 0.02084, 0.00896, 0.02254, 0.01037),
    (0.00173, 0.00372, -0.00026, 0.04014, 0.01501, 0.04125, 0.01772),
    (0.02059, 0.04181, 0.00715, 0.10943, 0.02957, 0.16149, 0.03132),
    (0.03862, -0.12870, -0.04672, 0.23480, 0.06494, 0.24739, 0.07105),
    (0.03635, -0.04014, -0.00126, 0.17770, 0.04246, 0.20121, 0.05067),
    (0.04400, 0.00578, 0.00623, 0.20891, 0.05006, 0.23268, 0.06890),
    (0.00793, -0.03527, -0.00924, 0.09572, 0.01970, 0.18606, 0.02109),
    (0.00299, -0.00062, -0.00111, 0.05807, 0.01642, 0.06629, 0.01632),
    (0.00463, 0.00281, -0.00026, 0.06839, 0.01881, 0.07909, 0.02003),
    (0.03246, 0.09917, 0.06753, 0.20280, 0.06753, 0.21840, 0.06558),
    (0.21313, 0.30622, 0.13130, 0.54164, 0.13130, 0.54261, 0.13932),
    (1.1013, 0.91536, 0.28592, 1.3917, 0.28601, 1.4972, 0.28545),
    (0.00207, 0.06007, 0.05349, 0.07535, 0.05349, 0.07956, 0.05966),
    (0.03413, 0.12804, 0.10799, 0.22463, 0.10799, 0.18849, 0.09823),
    (0.69216, 0.54177, 0.22343, 0.99211, 0.22343, 1.0136, 0.21697),
]


def measures(errors):
    """Summarise errors along the last axis."""
    root_mean_square = np.sqrt((errors**2).mean(axis=-1))
    centres = errors.mean(axis=-1), np.median(errors, axis=-1)
    return np.array([errors.var(axis=-1), *centres, root_mean_square, np.median(abs(errors), -1)])


def run_cell(number, samples, seed, trim=0.15):
    design, n, variance = CELLS[number]
    rng, options = (
        np.random.default_rng([seed, number]),
        {"max_lag": MAX_LAG[design], "max_delay": 4},
    )
    models = [
        BandTARRegressor(refit=False, trim=trim, **options),
        BandTARRegressor(refit=False, trim=trim, method="grid", grid_step=0.1, **options),
    ]
    errors, excluded = np.empty((2, samples)), 0
    for i in range(samples):
        y, truth = make_band_tar(n, design=design, sigma=variance**0.5, random_state=rng)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ThresholdWarning)
            errors[:, i] = [model.fit(y).theta_ - truth.thresholds[1] for model in models]
        inside = np.mean(truth.predict_regime(make_lags(y, MAX_LAG[design])[0]) == 1)
        excluded += not 0.15 <= inside <= 0.85
    (exact, grid), printed = measures(errors).T, PRINTED[number]
    noise = measures(errors[:, rng.integers(samples, size=(200, samples))]).std(axis=-1)
    row = {}
    for j, name in enumerate(MEASURES):
        row |= {(name, "exact"): exact[j], (name, "s.e."): noise[j, 0], (name, "paper"): printed[j]}
        if j > 2:
            row |= {(name, "grid"): grid[j], (name, "grid s.e."): noise[j, 1]}
            row[name, "paper grid"] = printed[j + 2]
    return row | {("θ trimmed away", "share"): excluded / samples}


def run_cells(arguments, trims):
    """Run the cells that `trims` lists, each with its own trimming."""
    rows = Parallel(arguments.jobs)(
        delayed(run_cell)(CELLS.index(cell), arguments.samples, arguments.seed, trim)
        for cell, trim in trims.items()
    )
    table = pd.DataFrame(rows, pd.MultiIndex.from_tuples(trims, names=["DGP", "N", "σ²"]))
    return table.set_axis(pd.MultiIndex.from_tuples(table.columns), axis=1)


def main():
    arguments = parse_arguments(__doc__, samples=500)
    table = run_cells(arguments, dict.fromkeys(CELLS, 0.15))
    print(f"{arguments.samples} samples in each cell; s.e. is the simulation error of ours.")
    show("Root mean squared error of θ", table["RMSE"])
    show("Median absolute error of θ", table["MAD"])
    rest = table.drop(columns=["RMSE", "MAD"], level=0)
    show("Bias and variance of the exact estimate", rest, 4)

    # Where the trimming binds, the errors turn on a row or two.
    trims = {("II", n, 0.2): 0.1 for n in (100, 200)}
    trims |= {cell: round(0.15 * cell[1]) for cell in CELLS if cell[0] == "III"}
    table = run_cells(arguments, trims)
    columns = list(itertools.product(("RMSE", "MAD"), ("exact", "s.e.", "paper")))
    show("The same samples, with trim=0.1 in DGP II and 0.15 N rows in DGP III", table[columns])


if __name__ == "__main__":
    main()
