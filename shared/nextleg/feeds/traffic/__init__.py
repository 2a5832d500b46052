"""Traffic feeds: what a city publishes, turned into readings and closures on a network's arcs."""

from nextleg.feeds.traffic.config import FeedConfig, load_feed_config
from nextleg.feeds.traffic.feed import FeedResult, TrafficFeed

__all__ = ["FeedConfig", "FeedResult", "TrafficFeed", "load_feed_config"]
