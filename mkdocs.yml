# `make docs` builds the site. docs/hooks.py adds the pages that are not files under docs/, and lists them last.
site_name: passivegrasp
site_description: Which loads does a robot's grasp hold passively?
site_dir: out/site
strict: true
use_directory_urls: false
hooks: [docs/hooks.py]
exclude_docs: |
  hooks.py
  __pycache__/
watch: [README.md, examples, src]

nav:
  - Home: index.md
  - tutorial.md
  - The four jobs:
      - A slip load: hold.md
      - A plan: planning.md
      - A data set: labelling.md
      - A grip force: sizing.md
  - Guides: [hands.md, proofs.md, tasks.md]
  - Reference: [commands.md, api.md, formats.md, reference.md]
  - Model and evidence: [model.md, method.md, validation.md, benchmarks.md, paper.md, architecture.md]

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: readthedocs
  highlightjs: false # it would be fetched from another host; Pygments colours the code instead
  navigation_depth: 3
extra_css: [site.css]

markdown_extensions:
  - pymdownx.highlight:
      noclasses: true
  - pymdownx.superfences
  - tables
  - toc:
      permalink: true
      toc_depth: 3

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            allow_inspection: false
            docstring_options: {returns_multiple_items: false, returns_named_value: false}
            filters: ["!^_"]
            heading_level: 3
            inherited_members: true
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false
