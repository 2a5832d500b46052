"""The simulation experiments of Dessouky, Ioannou and Jula 2004, on a stand-in network."""
