"""Marks for tests that mean to state what a grid cannot hold, and so expect its warnings."""

import pytest

LOST_REGIONS = ".*(is thinner than a cell|reaches no node|crosses the periodic seam)"
FAST_FLOW = "The cell Péclet number"

loses_regions = pytest.mark.filterwarnings(f"ignore:{LOST_REGIONS}")
has_fast_flow = pytest.mark.filterwarnings(f"ignore:{FAST_FLOW}")
