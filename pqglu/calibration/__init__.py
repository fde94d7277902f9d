"""From a fine run's residuals to a noise basis."""

from pqglu.calibration.learn import Basis, calibrate

__all__ = ["Basis", "calibrate"]
