"""The models, on arrays and behind one protocol. Private: `saebook_lib.fit_*` is the way in."""
