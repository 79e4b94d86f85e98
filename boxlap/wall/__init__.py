"""The pit wall: a live page, the crew's orders, and what-ifs."""
