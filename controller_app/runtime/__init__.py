"""The only corner that imports Ryu, os-ken or eventlet."""
