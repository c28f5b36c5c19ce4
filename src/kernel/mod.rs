//! Straight-line code for one node, and the back ends that loop it over rows of nodes.
