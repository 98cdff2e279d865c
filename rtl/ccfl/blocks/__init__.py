"""The blocks that parts are wired from. They are internal: names and ports may change.

The files here are the basics, on which each of the four folders builds.
"""
