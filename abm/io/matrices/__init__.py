"""Projection matrices from files (`reader`) and from Python objects (`in_memory`).

`layouts` tidies tables, `notation` reads square brackets, and `printed` reads R's console output.
`checks` holds the rules that apply to them all.
"""
