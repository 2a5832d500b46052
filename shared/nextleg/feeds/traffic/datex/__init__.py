"""DATEX II, versions 2 and 3, in which European road authorities publish traffic."""
