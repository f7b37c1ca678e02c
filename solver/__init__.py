"""The mathematics: Dantzig-Wolfe column generation over arrays. It knows nothing of aviation."""
