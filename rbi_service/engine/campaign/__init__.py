"""Optimisation of a turnaround's inspection scope (`docs/methods/decisions.md`). Every rule here is our own.

`requirements` derives each component's required and permitted work, `options` enumerates its inspection options,
`knapsack` selects one option per component within a budget, and `campaign_pipeline` runs these steps. `dated_items`
adapts valves, tank floors and bundles. `progress` compares a saved campaign with the recorded histories.
"""
