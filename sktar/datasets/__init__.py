"""Real series that ship with the package, and generators of simulated ones."""

from sktar.datasets._real import load_lynx, load_sunspots, load_us_macro
from sktar.datasets._simulated import make_band_tar, make_setar

__all__ = ["load_lynx", "load_sunspots", "load_us_macro", "make_band_tar", "make_setar"]
