"""Finds the roads that a run of positions was driven on."""

from nextleg.feeds.matching.matcher import Match, Matcher, Spot

__all__ = ["Match", "Matcher", "Spot"]
