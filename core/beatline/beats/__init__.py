"""What is found in waveforms: R-waves, pulses, breaths, beat labels, noise."""
