"""Reads a service's row as a host's values, honouring its quality flags and sentinels.

A reader returns None for a row that is no counterpart at all, and no values for a counterpart
whose measurements cannot be trusted.

Where a table gives bounds or the 16th and 84th percentiles, as Gaia and Chang 2015 do, the error is
half of their range. The masses of GLADE+ are not used.
"""

import math
from collections.abc import Mapping
from typing import Any

from grgdb.fields import COLUMNS

Cells = Mapping[str, str]
Values = dict[str, Any]

# A photometric redshift below this is within its error of 0, and would give a length near 0.
LEAST_PHOTOMETRIC_Z = 0.01

_SENTINELS = (-9999, -999, -99, -99.99)
# zWarning 16 (many outliers) marks bright spectra, not bad fits.
_GOOD_WARNINGS = (None, 0, 16)
_DEPENDABLE_KM_S = (70, 420)
_GLADE_KINDS: dict[float | None, str | None] = {1: None, 2: "other", 3: "spectroscopic"}


def number(cells: Cells, column: str) -> float | None:
    try:
        value = float(cells[column] or "nan")
    except ValueError:
        raise ValueError(f"column {column} holds {cells[column]!r}, not a number") from None
    return value if math.isfinite(value) and round(value, 2) not in _SENTINELS else None


def black_hole(dispersion_km_s: float, error_km_s: float) -> Values:
    """Kormendy & Ho 2013, Eq. 7. The error is to first order in the logarithm's spread."""
    log_ratio = math.log10(dispersion_km_s / 200)
    mass = 0.310e9 * 10 ** (4.38 * log_ratio)
    spread_dex = math.hypot(
        0.29,  # intrinsic scatter
        math.log10((0.310 + 0.037) / (0.310 - 0.033)) / 2,
        0.29 * log_ratio,  # the slope's error
        4.38 * error_km_s / dispersion_km_s / math.log(10),
    )
    low, high = _DEPENDABLE_KM_S
    dependable = low <= dispersion_km_s <= high
    return {
        "velocity_dispersion_km_s": dispersion_km_s,
        "velocity_dispersion_err_km_s": error_km_s,
        "smbh_mass_msun": mass,
        "smbh_mass_err_msun": mass * math.log(10) * spread_dex,
        "smbh_mass_flag": None if dependable else f"dispersion outside {low} to {high} km/s",
    }


def sdss_dr12(cells: Cells) -> Values | None:
    if number(cells, "mode") != 1:
        return None
    values = _spectrum(cells, "zsp", "e_zsp", "f_zsp", "spCl", "Vdisp", "e_Vdisp")
    if values is None:
        return _redshift(number(cells, "zph"), number(cells, "e_zph"), "photometric")
    return values


def skyserver(cells: Cells) -> Values:
    # A quasar template can mimic a faint BOSS galaxy, so those are also fitted without any.
    is_galaxy = cells["class"].upper() == "GALAXY" or cells["sourceType"] in ("LRG", "GALAXY")
    suffix = "_noqso" if is_galaxy and number(cells, "z_noqso") else ""
    names = (name + suffix for name in ("z", "zErr", "zWarning", "class"))
    return _spectrum(cells, *names, "velDisp", "velDispErr") or {}


def desi(cells: Cells) -> Values:
    kind = cells["OType"].upper()
    if number(cells, "ZWARN") != 0 or kind == "STAR":
        return {}
    values = _redshift(number(cells, "z"), number(cells, "e_z"), "spectroscopic")
    if values and kind in ("GALAXY", "QSO"):
        values["is_quasar"] = kind == "QSO"
    return values


def glade2(cells: Cells) -> Values:
    flag = number(cells, "Flag2")
    return _redshift(number(cells, "z"), None, _GLADE_KINDS[flag]) if flag in _GLADE_KINDS else {}


def glade_plus(cells: Cells) -> Values:
    kind = (_GLADE_KINDS | {1: "photometric"}).get(number(cells, "f_dL"))
    return _redshift(number(cells, "zhelio"), number(cells, "e_zhelio"), kind) if kind else {}


def gaia_quasar(cells: Cells) -> Values | None:
    values = _gaia(cells, "PQSO")
    return {} if values and number(cells, "flagsQSOC") != 0 else values


def gaia_galaxy(cells: Cells) -> Values | None:
    return _gaia(cells, "PGal")


def legacy(cells: Cells) -> Values:
    if number(cells, "fqual") != 1 or (number(cells, "pstar") or 0) >= 0.5:
        return {}
    return _redshift(number(cells, "zphot"), number(cells, "e_zphot"), "photometric")


def chang(cells: Cells) -> Values:
    low, mass, high = (_mass(cells, f"lmass{percentile}") for percentile in (16, 50, 84))
    if number(cells, "flag") != 1 or mass is None:
        return {}
    error = abs(high - low) / 2 if low and high and low != high else None
    return {"stellar_mass_msun": mass, "stellar_mass_err_msun": error}


def salim(cells: Cells) -> Values:
    mass, error_dex = _mass(cells, "logMs"), number(cells, "e_logMs")
    if number(cells, "SED") != 0 or mass is None:
        return {}
    known = error_dex is not None and 0 < error_dex < 5
    error = mass * math.sinh(math.log(10) * (error_dex or 0)) if known else None
    return {"stellar_mass_msun": mass, "stellar_mass_err_msun": error}


def _redshift(z: float | None, error: float | None, kind: str | None) -> Values:
    if z is None or not COLUMNS["redshift"].allows(z):
        return {}
    # One of unknown kind may be photometric.
    if kind in ("photometric", None) and z < LEAST_PHOTOMETRIC_Z:
        return {}
    known = error is not None and 0 < error <= COLUMNS["redshift"].range[1]
    return {"redshift": z, "redshift_err": error if known else None, "redshift_kind": kind}


def _spectrum(cells: Cells, *columns: str) -> Values | None:
    """None where there is no good fit."""
    z_name, error_name, warning_name, class_name, *dispersion_names = columns
    z, kind = number(cells, z_name), cells[class_name].strip().upper()
    failed = cells[error_name].startswith("-") or number(cells, warning_name) not in _GOOD_WARNINGS
    if z is None or failed:
        return None
    values = {} if kind == "STAR" else _redshift(z, number(cells, error_name), "spectroscopic")
    if values and kind in ("GALAXY", "QSO"):
        values["is_quasar"] = kind == "QSO"
    dispersion, error = (number(cells, name) or 0 for name in dispersion_names)
    # A quasar outshines the stars whose motion this would be.
    if (
        values
        and kind == "GALAXY"
        and COLUMNS["velocity_dispersion_km_s"].allows(dispersion)
        and error > 0
    ):
        values |= black_hole(dispersion, error)
    return values


def _gaia(cells: Cells, probability: str) -> Values | None:
    if (number(cells, probability) or 0) < 0.5:
        return None
    low, high = number(cells, "zlow"), number(cells, "zupp")
    error = None if low is None or high is None else (high - low) / 2
    return _redshift(number(cells, "z"), error, "other")


def _mass(cells: Cells, column: str) -> float | None:
    logarithm = number(cells, column)
    if logarithm is not None and logarithm > 15:
        raise ValueError(f"column {column} holds {logarithm:g}, which is no logarithm of a mass")
    return 10**logarithm if logarithm is not None and logarithm >= 4 else None
