"""`ndnlite plan game`: prices and caching investment among competing ISPs (Pham et al.)."""
