"""How far a forecast of flows may be wrong, learnt from trials inside the history."""
