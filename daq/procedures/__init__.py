"""Calibration procedures, and the fold from events to results that they all share."""
