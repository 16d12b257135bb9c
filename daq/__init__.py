"""calbench: instrument acquisition and live calibration."""
