"""`vns`: a variable neighbourhood search over PMUs and fibre together."""
