"""Many replicates: on threads or a cluster, resumed after a break, and paired."""
