"""An earlier path of two names in `jmoead.parts`."""
