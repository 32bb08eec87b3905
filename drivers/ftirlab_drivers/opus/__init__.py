"""Bruker spectrometers, through the OPUS program that runs them."""

from ftirlab_drivers.opus.transports import OpusHttp, OpusPipe

__all__ = ["OpusHttp", "OpusPipe"]
