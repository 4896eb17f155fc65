"""Users' own programs as flows: what the guest is to run, and what is measured of them."""
