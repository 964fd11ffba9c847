"""Video placement in an ISP's own CDN (Zhe Li's thesis, chapter 4)."""
