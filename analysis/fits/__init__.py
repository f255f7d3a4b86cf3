"""Fits to a set of finished tests. Each gives 95 % intervals and names the specimens that it left out."""

from analysis.fits.cyclic import CyclicFit, fit_cyclic
from analysis.fits.relaxation import RelaxationFit, SpecimenRelaxation, fit_relaxation, fit_specimen_relaxation
from analysis.fits.result import Estimate, Exclusion, Fit
from analysis.fits.strain_life import StrainLifeFit, fit_strain_life
from analysis.fits.walker import WalkerFit, fit_walker

__all__ = [
    "CyclicFit",
    "Estimate",
    "Exclusion",
    "Fit",
    "RelaxationFit",
    "SpecimenRelaxation",
    "StrainLifeFit",
    "WalkerFit",
    "fit_cyclic",
    "fit_relaxation",
    "fit_specimen_relaxation",
    "fit_strain_life",
    "fit_walker",
]
