"""Routes and ETAs for trucks on roads whose travel times change."""

from nextleg.errors import InputError

__all__ = ["InputError"]
