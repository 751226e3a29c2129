"""Stability derivatives that AVL or XFLR5 computed: their readers, and their use."""
