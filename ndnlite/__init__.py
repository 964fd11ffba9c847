"""A content-centric (NDN) router whose caches cooperate, and the lab around it."""
