# PIE (RFC 8033)
name: pie
discipline: pie
