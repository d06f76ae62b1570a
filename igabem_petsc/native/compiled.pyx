# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
# cython: initializedcheck=False, auto_pickle=False
"""The compiled loops. The caller chooses the panels and accuracies, and they choose the rules.

Each file under loops/ does one job, and compiled.pyi gives the shapes of all arguments. Indices
are not checked, so only this package's own modules call them.
"""

include "loops/common.pxi"
include "loops/two_double.pxi"
include "loops/gauss.pxi"
include "loops/spans.pxi"
include "loops/arcs.pxi"
include "loops/tiles.pxi"
include "loops/rings.pxi"
include "loops/point_rule.pxi"
include "loops/pair_rule.pxi"
include "loops/ring_rule.pxi"
include "loops/panel_rules.pxi"
include "loops/even_panels.pxi"
include "loops/near_blocks.pxi"
include "loops/far_field.pxi"
include "loops/tree.pxi"
include "loops/expansions.pxi"
include "loops/potentials.pxi"
include "loops/ring_points.pxi"
include "loops/ragged_blocks.pxi"
include "loops/paper.pxi"
include "loops/indices.pxi"
include "loops/bezier.pxi"
include "loops/noding.pxi"
include "loops/meshes.pxi"
include "loops/spaces.pxi"
include "loops/fronts.pxi"
include "loops/eddy_pairs.pxi"
include "loops/eddy_faces.pxi"
