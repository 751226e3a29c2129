"""How fast the package is, against its targets: `make bench`."""
