"""How often people move, and move back: the motif analysis of panels and runs.

The method is that of Prieto Curiel et al., "A mobility model for return and repeated migration
based on network motifs", which these modules call the Motifs paper.
"""
