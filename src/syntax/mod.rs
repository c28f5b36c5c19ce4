//! From text to a tree with spans, and the diagnostics that point back into the text.
