"""Where the National Weather Service is. Nothing is asked until an admin names a grid point."""

from config.settings import FromEnvironment


class WeatherSettings(FromEnvironment):
    weather_url: str = "https://api.weather.gov"
