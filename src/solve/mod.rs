//! Linear solvers. They know nothing of schemes, spans or files.
