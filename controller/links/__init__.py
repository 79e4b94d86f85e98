"""CAN and serial links: what is on the wires, and the transports that carry it."""
