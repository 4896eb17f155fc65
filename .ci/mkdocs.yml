# `make docs` builds the manual with this. A broken link or anchor fails the build.
site_name: ccsweep
docs_dir: ../docs
site_dir: ../build/site
strict: true
theme: {name: readthedocs, highlightjs: false}  # Highlighting would load a script from elsewhere.
validation: {omitted_files: warn, absolute_links: warn, unrecognized_links: warn, anchors: warn}
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [..]
          options:
            preload_modules: [analysis, cc_core]
            show_root_heading: true
            inherited_members: true
            show_source: false
            heading_level: 3
nav:
  - index.md
  - Tutorials:
      - tutorial.md
      - your-algorithm.md
      - measurements.md
      - learning.md
      - other-tools.md
  - How-to:
      - scenarios.md
      - sweeps.md
      - networks.md
      - applications.md
      - links.md
      - publishing.md
      - steady-state.md
      - linux.md
      - programs.md
      - figures.md
      - mlflow.md
      - traces.md
      - studies.md
      - scorecard.md
      - search.md
      - fluid.md
      - cluster.md
  - Reference:
      - reference.md
      - summary.md
      - results.md
      - algorithms.md
      - api.md
      - validation.md
      - studies-classic.md
      - studies-modern.md
      - performance.md
      - upgrading.md
      - glossary.md
      - bibliography.md
  - Contributing:
      - architecture.md
      - sources.md
