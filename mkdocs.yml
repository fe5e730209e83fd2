# The manual: `make docs`. Its navigation comes from docs/index.md, by way of tools/manual/hooks.py.
site_name: stagestack
site_description: Off-design performance maps and stability of multistage compressors
site_dir: build/manual
strict: true
hooks:
  - tools/manual/hooks.py
watch:
  - src

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  custom_dir: tools/manual/theme
  font: false  # it would be fetched from the network
  logo: icon.svg
  favicon: icon.svg
  palette:
    primary: custom
  features:
    - content.code.copy
    - navigation.footer
    - navigation.sections
    - search.highlight
    - toc.follow
extra_css:
  - manual.css
extra:
  generator: false
  polyfills:
    - iframe-worker.js

markdown_extensions:
  - tables
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3
      # The anchors that a plain view of the repository gives.
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}

plugins:
  - search
  - offline
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            docstring_style: null
            filters: ["!^_"]
            heading_level: 3
            line_length: 88
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_labels: false
            show_root_full_path: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false
