"""The front door: from a formula and a frame, through every check, to a fit."""
