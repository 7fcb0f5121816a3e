site_name: thermoflow
site_dir: build/site
strict: true
use_directory_urls: false # so that the pages open from the disk
exclude_docs: |
  *.py
  __pycache__/
hooks: [docs/manual.py]

theme:
  name: material
  font: false # web fonts would need the network
  features: [content.code.copy, navigation.sections]

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: { permalink: true, toc_depth: 3 }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            extensions: [docs/manual.py:FencedExamples]
            docstring_style: null
            filters: ["!^_"]
            heading_level: 3
            inherited_members: [components, connections, exposed, paths, driven] # those of System
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false

nav:
  - Start:
      - Overview: index.md
      - install.md
      - Tutorial: tutorial.md
      - which-component.md
  - How to:
      - Compose and simulate: simulation.md
      - Size and solve at rest: steady.md
      - Build from data sheets: plant-parts.md
      - Use a catalogue: equipment.md
      - Swap a part: swapping.md
      - components-guide.md
      - Read your files: files.md
      - Plan any plant: planning.md
      - Bill a tariff: tariffs.md
      - Plan for the bill: bills.md
      - Schedule from operating points: scheduling.md
      - Optimise and control: optimal-control.md
      - studies.md
      - Find losses and ratings: ratings.md
      - Export an FMU: fmi.md
  - Shipped plants:
      - tes.md
      - supermarket.md
      - booster.md
      - ammonia.md
  - Reference:
      - Components: components.md
      - API: api.md
      - Command line: cli.md
      - units.md
      - media.md
      - results.md
      - checks.md
  - The project:
      - validation.md
      - performance.md
      - architecture.md
      - CHANGELOG.md
      - CONTRIBUTING.md
