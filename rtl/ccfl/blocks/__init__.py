"""The blocks that parts are wired from. They are internal: names and ports may change."""
