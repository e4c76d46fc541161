"""The compiled step. Both environments run it, and it knows blocks but no device.

One step, in order:

1. `run` copies the row's numbers into the record that `layout` describes.
2. `limits` narrows each flow to what the present state allows.
3. `encoding` decodes the action, and `controls` or `curves` turn it into costs (`hinges`).
4. `branch` finds the cheapest dispatch, by `simplex` on the `pieces` of relaxed choices.
   It starts from one of a few `bases`, and works on eight `lanes` at a time.
   With detail, `shadow_prices` goes on from its basis.
5. `settle` bills the dispatch, with `peaks` for demand charges, and moves the state on.
6. `observe` writes the next observation, or `slopes` and `resting` differentiate the step.

A step depends on its row, state and action alone, never on earlier steps' solves.
`corridor` and `price_taker` prepare tables, by recursions that are too slow in NumPy.
It imports up to `observation`, and nothing outside `hubenv` imports it.
"""
