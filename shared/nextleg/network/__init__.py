"""Roads, and the folder of files that describes them: a site."""
