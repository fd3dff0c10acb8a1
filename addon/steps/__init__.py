"""The steps of the workflow: one folder and one sub-panel each. A step imports only the steps before it.

Every step has `panel.py`, which draws it, `operators/`, with what its buttons do, and `properties.py` if it stores
anything in the .blend. An operator checks its context, calls one function and reports.
"""

STEPS = ("take", "track", "review", "repair", "cleanup", "retarget", "export", "batch", "live")
