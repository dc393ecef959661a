"""Figures, HTML reports and driver sheets."""
