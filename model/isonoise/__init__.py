"""Noise equalization: the mathematics, on arrays.

    camera = Camera(gain=1.975, dark_noise=3.91, dark_level=96.32)
    lut = equalize(camera, sigma_h=0.67)
    codes = lut.encode(frame)

Equation numbers are those of B. Jaehne, "Compression by Noise Equalization", HCI Technical
Report 1, Heidelberg, 2013.
"""

from . import catalog
from .camera import Camera, NoiseModel, VarianceCurve
from .checks import as_levels
from .curves.equalizing import MIN_SIGMA_H, equalize, equalizing_curve, out_bits_needed
from .curves.fixed_point import FixedPointCurve
from .curves.knots import Knots, even_levels
from .curves.optimal import has_avoidable_bias, minimize_bias
from .curves.sqrt import SqrtCurve, isqrt
from .direct import DirectLookup
from .errors import InputError, IsonoiseError, MissingExtraError
from .losses import table_warnings
from .lut import Lut
from .offsets import DarkOffsets
from .prediction import Prediction, noise_increase, predict

__all__ = [
    "MIN_SIGMA_H",
    "Camera",
    "DarkOffsets",
    "DirectLookup",
    "FixedPointCurve",
    "InputError",
    "IsonoiseError",
    "Knots",
    "Lut",
    "MissingExtraError",
    "NoiseModel",
    "Prediction",
    "SqrtCurve",
    "VarianceCurve",
    "as_levels",
    "catalog",
    "equalize",
    "equalizing_curve",
    "even_levels",
    "has_avoidable_bias",
    "isqrt",
    "minimize_bias",
    "noise_increase",
    "out_bits_needed",
    "predict",
    "table_warnings",
]
