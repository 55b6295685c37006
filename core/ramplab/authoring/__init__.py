"""Tools for the author of a plugin: a package to start from, and checks on hard cases."""
