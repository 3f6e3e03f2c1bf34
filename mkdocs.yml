site_name: migrasim
use_directory_urls: false  # so that the site opens from disk

theme:
  name: readthedocs
  highlightjs: false  # it would be fetched from the network
extra_css: [site.css]

hooks: [scripts/references.py]  # writes the Python reference and the scenario keys
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [simulator]
          options:
            heading_level: 3
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            separate_signature: true
            inherited_members: true
            filters: ["!^_"]
            members_order: source
            docstring_section_style: list
            docstring_options: {returns_multiple_items: false, returns_named_value: false}

# `make docs` is strict, so each of these fails it.
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Where to begin: index.md
  - For offices:
      - guides/projection.md
      - guides/your-data.md
      - guides/report.md
  - For planners:
      - walk/first-forecast.md
      - guides/start-page.md
      - guides/housing.md
      - guides/outcomes.md
  - For researchers:
      - walk/first-simulation.md
      - guides/shocks.md
      - guides/statuses.md
      - guides/rules.md
      - guides/calibration.md
      - guides/registers.md
      - guides/motifs.md
      - guides/plots.md
      - guides/dashboard.md
      - guides/clusters.md
  - Reference:
      - glossary.md
      - reference/commands.md
      - reference/tables.md
      - reference/formats.md
      - reference/scenarios.md
      - reference/life-course.md
      - reference/engines.md
      - reference/scenario-keys.md
      - reference/python.md
      - reference/spatial.md
      - reference/results.md
      - reference/places.md
      - reference/limits.md
      - reference/architecture.md
  - Methods:
      - methods/model.md
      - methods/population-forecasts.md
      - Flow forecasts: methods/forecasts.md
      - Estimators: methods/estimators.md
      - methods/closed-forms.md
      - methods/performance.md
