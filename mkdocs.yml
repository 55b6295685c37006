INHERIT: core/ramplab/pages/theme/base.yml
site_name: ramplab
# By default MkDocs writes to site/, and deletes what is there.
docs_dir: site
site_dir: build/site
theme:
  custom_dir: core/ramplab/pages/theme
# Adds the studies, the methods and the menu.
hooks: [core/ramplab/pages/mkdocs_hook.py]
watch: [studies]
