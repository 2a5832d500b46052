"""The one reader for tables that people save or type."""
