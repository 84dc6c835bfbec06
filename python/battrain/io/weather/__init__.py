"""Weather files: EPW, NOAA's ISD-Lite, and hourly tables."""

from battrain.io.weather.reader import weather_fields

__all__ = ["weather_fields"]
