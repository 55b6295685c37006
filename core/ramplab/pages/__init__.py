"""Renders results as a site. Only `building`, `mkdocs_hook` and `theme` know MkDocs."""
