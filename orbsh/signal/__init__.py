"""Filters, differentiation, interpolation, spectra and demodulation."""
