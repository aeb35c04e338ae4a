"""Signal processing of records: filters, gap filling, differentiation, interpolation, spectra and demodulation.

Nothing here uses a force model. What needs one to tell signal from error is in `orbsh.screening`.
"""
