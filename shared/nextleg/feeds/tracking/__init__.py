"""Turns a truck's fixes into its position, its visits to stops, and arc travel times."""

from nextleg.feeds.tracking.settings import TrackerSettings
from nextleg.feeds.tracking.stops import Watched
from nextleg.feeds.tracking.track import Track
from nextleg.feeds.tracking.tracker import Advance, Position, Tracker
from nextleg.feeds.tracking.visits import Visit

__all__ = ["Advance", "Position", "Track", "Tracker", "TrackerSettings", "Visit", "Watched"]
