"""Lines on the earth: distances, tracks, terrain, and the profile that is fitted to it."""
