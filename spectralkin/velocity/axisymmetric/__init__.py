"""Two dimensions of velocity, v_x and v⊥, for states that are symmetric about x."""
