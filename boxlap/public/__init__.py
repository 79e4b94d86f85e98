"""The types of `import boxlap`. Users' programs depend on them, so a field is only ever added, at the end.

They share no class with `controller`, `codegen` or `hil`, which are free to change. `convert` joins the two.
"""
