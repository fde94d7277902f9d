"""From a fine run's residuals to a noise basis."""
