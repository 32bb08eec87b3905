"""JCAMP-DX, the text format in which spectrometers and libraries exchange spectra."""
