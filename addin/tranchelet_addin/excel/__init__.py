"""The Excel add-in: how it is built and installed, and the Python that its cells and buttons call."""
