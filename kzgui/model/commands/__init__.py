"""The commands: each is a function from one `Document` to the next.

A *still* is the shown run as it was at the iteration that the timeline is scrubbed to.
The *draft* is what Restore would run next, and its *marks* are the painted mask.
"""
