"""Renders results as a site. Only `mkdocs_build`, `mkdocs_hook` and `theme` know MkDocs."""
