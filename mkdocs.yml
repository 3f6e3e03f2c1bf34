site_name: migrasim
use_directory_urls: false  # so that the site opens from disk

theme:
  name: readthedocs
  highlightjs: false  # it would be fetched from the network
extra_css: [site.css]

# `make docs` is strict, so each of these fails it.
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Reading order: index.md
  - walk/first-forecast.md
  - glossary.md
  - Guides:
      - guides/your-data.md
      - guides/start-page.md
      - guides/registers.md
      - guides/report.md
      - guides/shocks.md
      - guides/outcomes.md
      - guides/motifs.md
      - guides/plots.md
      - guides/dashboard.md
      - guides/clusters.md
  - Reference:
      - reference/commands.md
      - reference/tables.md
      - reference/formats.md
      - reference/scenarios.md
      - reference/life-course.md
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
