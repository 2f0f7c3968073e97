"""Schemes that are MATLAB functions, run in MATLAB or Octave."""
