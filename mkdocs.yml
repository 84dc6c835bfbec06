site_name: battrain
use_directory_urls: false # so that the built site can be read without a server

theme:
  name: mkdocs
  highlightjs: false # it would be fetched from another host

hooks: [docs/hooks.py]
exclude_docs: |
  *.py
  __pycache__/

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Home: index.md
  - Guide:
      - Tutorial: guide/tutorial.md
      - guide/answers.md
      - guide/examples.md
      - guide/upgrading.md
  - Reference:
      - reference/commands.md
      - reference/python.md
      - reference/fields.md
      - reference/scenario.md
      - reference/tables.md
      - reference/workbooks.md
      - reference/gtfs.md
      - reference/lines.md
      - reference/weather.md
      - reference/formats.md
      - reference/studies.md
      - reference/sizing.md
      - reference/life.md
      - reference/compare.md
      - reference/costs.md
      - reference/design.md
      - reference/storage.md
      - reference/reports.md
      - reference/formulas.md
  - Method:
      - method/model.md
      - method/day.md
      - method/ageing.md
      - method/terrain.md
      - method/sampling.md
      - method/limits.md
      - method/validation.md
      - method/performance.md
      - method/papers.md
      - Spyri's locomotive: method/spyri.md
  - development.md
