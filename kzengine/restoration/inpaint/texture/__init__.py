"""Exemplar-based inpainting of a wide hole, by a shift map (He and Sun, 2012).

Each pixel of the hole copies the pixel at one of a few offsets. Copying whole segments
keeps lines straight, patterns in phase and detail sharp, where averaging small patches
blurs all three.

`fill` runs the steps: `features` gives what is matched, `offsets` proposes the labels,
`graph_cut` assigns them at a coarse level, and `shift_map` refines them and blends the
seams. `candidates` makes several fills, some rectified by `perspective`, and keeps the best.
"""
