"""The kinds of model, with studies and failure laws. A model is immutable, and valid once it is built."""
