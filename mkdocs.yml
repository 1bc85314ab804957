site_name: estran
site_dir: build/site
strict: true
use_directory_urls: false # so that the pages also open from the disk, though with no search
exclude_docs: "*.py"

nav:
  - Start: index.md
  - Weather files:
      - recipes.md
      - plot.md
      - convert.md
      - fa-reading.md
      - fa-writing.md
  - Set up a model:
      - ADCIRC: adcirc.md
      - SCHISM: schism.md
      - FVCOM: fvcom.md
      - HYCOM: hycom-forcing.md
      - nesting.md
      - forcing.md
      - hycomextract.md
  - Sources:
      - Products, fields and times: sources.md
      - fetch.md
      - hycom.md
      - adcirc-files.md
      - coamps.md
  - Reference:
      - api.md
      - migrating.md
      - fa.md
      - nesting-method.md
      - safety.md
      - performance.md
      - compatibility.md
      - architecture.md

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false # or the pages would fetch fonts
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight, toc.follow]
  palette:
    - media: "(prefers-color-scheme: light)"
      scheme: default
      primary: teal
    - media: "(prefers-color-scheme: dark)"
      scheme: slate
      primary: teal

extra_css: [site.css]
extra_javascript: [site.js]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3

plugins:
  - search:
      # Also split at dots and underscores, so that `lambert_frame` is found by either word.
      separator: '[\s\-_,:=()\[\]"`/]+|\.(?!\d)'
  - mkdocstrings:
      handlers:
        python:
          paths: [python]
          options:
            # The source is read, never imported, so the site needs no build of the package.
            allow_inspection: false
            docstring_style: numpy
            docstring_section_style: list
            extensions: [docs/api.py]
            filters: ["!^_", "^__version__$"]
            inherited_members: true
            merge_init_into_class: true
            separate_signature: true
            show_object_full_path: true
            show_root_heading: true
            show_source: false
            show_symbol_type_heading: true
