"""The dispatcher's and the driver's pages. What they fetch from /ui/ is no promise to others."""
