site_name: hubenv
site_description: A Gymnasium environment for energy hubs, in which every policy has an exact regret
strict: true
use_directory_urls: false  # so that pages also open from the disk
hooks: [tools/site_hooks.py]
extra_css: [site.css]
watch: [README.md, CONTRIBUTING.md]

theme:
  name: material
  font: false  # The site requests nothing from other hosts.
  features: [content.code.copy, navigation.footer, navigation.tabs, search.highlight]
  palette: { primary: teal, accent: teal }

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - tables
  - toc: { permalink: true, toc_depth: 3 }
  - pymdownx.arithmatex: { generic: true }
  - pymdownx.highlight
  - pymdownx.superfences

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [., oracle, agents, experiments]
          options:
            docstring_style: google
            inherited_members: true
            separate_signature: true
            show_bases: false
            show_labels: false
            show_root_full_path: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false

nav:
  - Home:
      - hubenv: index.md
      - results.md
      - speed.md
      - changelog.md
      - CONTRIBUTING.md
  - Tutorials:
      - tutorials/train.md
      - tutorials/benchmark.md
      - tutorials/site.md
  - How-to:
      - how-to/downloads.md
      - how-to/no-meter.md
      - how-to/variants.md
      - how-to/random-hubs.md
      - how-to/new-device.md
      - how-to/other-trainers.md
      - how-to/score-a-model.md
      - how-to/compare.md
      - how-to/report.md
      - how-to/resume.md
      - how-to/cluster.md
      - how-to/branch.md
      - how-to/backpropagate.md
      - how-to/offline-rl.md
      - how-to/deploy.md
      - how-to/pareto.md
      - how-to/uncertainty.md
      - how-to/scenarios.md
      - how-to/tlbo.md
  - Explanation:
      - explanation/mdp.md
      - explanation/milp.md
      - explanation/scores.md
      - explanation/dispatch.md
      - explanation/learning.md
      - architecture.md
  - Reference:
      - command-line.md
      - hub-files.md
      - hub-keys.md
      - series.md
      - environment.md
      - oracle.md
      - agents.md
      - benchmark.md
      - limits.md
      - Real benchmarks:
          - real-benchmarks.md
          - hubs/stanford.md
          - hubs/solar-home.md
          - hubs/trondheim.md
          - hubs/new-york.md
      - The papers' hubs:
          - hubs/village.md
          - hubs/district.md
          - hubs/microgrid.md
          - hubs/residential.md
      - API:
          - api.md
          - api/hubenv.md
          - api/hubenv.devices.md
          - api/hubenv.wrappers.md
          - api/hubenv.multiagent.md
          - api/hubenv.authoring.md
          - api/hubenv_oracle.md
          - api/hubenv_agents.md
          - api/hubenv_experiments.report.md
