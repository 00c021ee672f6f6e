"""The commands: each is a function from one `Document` to the next.

The *scrubbed* run is the shown run, stopped at the iteration that the timeline points to.
The *draft* is what Restore would run next, and its *marks* are the painted mask.
"""
