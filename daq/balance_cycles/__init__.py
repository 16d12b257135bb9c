"""What the gas-fill and weight procedures share: cycles on a balance. Each file uses only those above it.

| File | Holds |
|---|---|
| `plan` | the keys of any plan that weighs |
| `air`, `observations` | the record of the air, and of the balance's readings |
| `scatter` | the standard deviation that type A rests on |
| `series` | one difference over its cycles, and what the tests of it find |
| `equation` | the balance's and the standards' terms in a model |
| `target` | how many cycles reach a target |
| `checks` | diagnostics and warnings |
| `loads` | what each load should read, and what is amiss if it does not |
| `entries`, `air_steps`, `hands_free` | a typed reading and its query; reading the air; seeing a load changed |
| `steps`, `table` | a cycle at the bench; a log of readings |
| `presentation` | charts, and what documents say alike |
"""
