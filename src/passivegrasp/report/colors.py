"""One colour for each meaning, in the figures and on the page."""

INK, MUTED, GRID = "#1c2733", "#64707d", "#dde3e9"
HELD, HELD_FILL = "#1f66ad", "#b9d6f2"
UNLOADED, UNLOADED_FILL = "#5b3f9e", "#8f7cc4"  # without preload
CAPPED, CAPPED_FILL = "#1b8a6b", "#d3ede3"
FAILED, FAILED_FILL = "#cc3333", "#f6d5d2"
UNKNOWN, UNKNOWN_FILL = "#6f6f6f", "#e9e9e9"
STATES = {"sticking": "#1f66ad", "sliding": "#e08a00", "open": "#9aa5b1"}
MESHES = {"hand": "#8793a1", "object": "#e3c58f"}
LOADS = ["#2a0f4f", "#6a1c81", "#b0357b", "#ec5f5e", "#fda66e", "#fde9a8"]  # from weak to strong
