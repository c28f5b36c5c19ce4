//! The tests that use the product from outside. They are one program, since linking is the slow part.

mod support;

mod analysis;

mod backends;

mod laplace;
