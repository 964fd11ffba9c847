"""`ndnlite plan stb`: caching on set-top boxes and the router behind them (Pham et al.)."""
