"""Each paper's experiments, rerun beside its printed figures.

A study is a module with a function `run() -> Findings`. Nothing heavy is imported here.
"""

STUDIES = {
    "village": "The printed schedule audited, both optima, and TLBO (Hamedi et al. 2023)",
    "district": "Three cases: bare, with renewables, with a battery (Onen et al.)",
    "microgrid": "Four scenarios, Pareto fronts and the point estimate (Ranjbarzadeh et al. 2022)",
    "residential": "Four cases over five PV scenarios (Namvar and Salehi 2023)",
}
