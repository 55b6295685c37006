# What every ramplab site shares. Nothing here may make a browser ask another host for anything.
copyright: Made with ramplab and Material for MkDocs
exclude_docs: /examples/
use_directory_urls: false
theme:
  name: material
  font: false
  logo: assets/ramplab/logo.svg
  favicon: assets/ramplab/logo.svg
  features: [navigation.tabs, navigation.indexes, toc.integrate, content.code.copy]
  palette:
    - media: "(prefers-color-scheme: light)"
      scheme: default
      primary: custom
      accent: custom
      toggle: {icon: material/weather-night, name: Switch to the dark theme}
    - media: "(prefers-color-scheme: dark)"
      scheme: slate
      primary: custom
      accent: custom
      toggle: {icon: material/white-balance-sunny, name: Switch to the light theme}
extra:
  generator: false
extra_css: [assets/ramplab/colours.css, assets/ramplab/site.css]
markdown_extensions:
  admonition: {}
  def_list: {}
  footnotes: {}
  tables: {}
  pymdownx.details: {}
  pymdownx.highlight: {}
  pymdownx.snippets: {check_paths: true}
  pymdownx.superfences: {}
  toc: {permalink: true, toc_depth: 2}
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            {show_source: false, show_root_heading: true, heading_level: 3, show_bases: false, members_order: source, filters: ["!^_"]}
validation:
  anchors: warn
  unrecognized_links: warn
