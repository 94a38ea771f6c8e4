"""Fetch the National Weather Service's forecast, once an admin has named a grid point."""

from datetime import timedelta

from balancing.services.positions.weather_fetching import fetch_weather
from jobs import Job

job = Job(fetch_weather, every=timedelta(minutes=1), sends=True)
