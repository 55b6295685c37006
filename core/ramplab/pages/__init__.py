"""Renders results as a site. Only `building` and `mkdocs_hook` know MkDocs; the rest writes Markdown and assets."""
