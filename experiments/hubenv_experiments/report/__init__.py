"""One self-contained page that shows where policies lose money against the optimum."""

from hubenv_experiments.report.page import write_report

__all__ = ["write_report"]
