"""Keeps programs working that were written against releases 0.1.0 and 0.2.0.

Those offered every name without an underscore. Importing `l2f_ros` installs the import hook that
serves them, and nothing else in the product uses this package.
"""
