site_name: dockshift
strict: true
use_directory_urls: false  # so that the site opens from a folder, with no server
exclude_docs: |
  /hooks.py
  /pictures/draw.py
  __pycache__/
hooks: [docs/hooks.py]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: readthedocs
  highlightjs: false  # it would come from another host
  navigation_depth: 2
extra_css: [site.css]

markdown_extensions:
  - pymdownx.highlight: {noclasses: true}
  - pymdownx.superfences
  - toc: {permalink: true}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            show_root_heading: true
            show_source: false
            show_bases: false
            separate_signature: true
            docstring_section_style: list

nav:
  - Home: README.md
  - Tutorials:
      - tutorials/operator.md
      - tutorials/researcher.md
  - How to:
      - how-to/build.md
      - how-to/backtest.md
      - how-to/tonight.md
      - how-to/serve.md
      - how-to/review.md
      - how-to/forecast.md
      - how-to/dispatch.md
      - how-to/reports.md
      - how-to/studies.md
      - how-to/tuning.md
      - how-to/own-code.md
      - how-to/reproduce.md
      - how-to/cluster.md
      - how-to/tracking.md
  - Reference:
      - reference/commands.md
      - reference/python.md
      - reference/settings.md
      - reference/fleets.md
      - reference/contract.md
      - reference/building.md
      - reference/weather.md
      - reference/tables.md
      - reference/instances.md
      - reference/runs.md
      - reference/results.md
      - reference/glossary.md
  - Methods:
      - methods/model.md
      - methods/riders.md
      - methods/daytime.md
      - methods/lost-demand.md
      - methods/forecast.md
      - methods/review.md
      - methods/lns.md
      - methods/exact.md
      - methods/nsga2.md
      - methods/baselines.md
      - methods/statistics.md
      - methods/tuning.md
      - methods/reproduction.md
      - methods/benchmarks.md
  - Development:
      - contributing.md
